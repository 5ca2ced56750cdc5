// Package handheld is a plain MCPTT client for tests, on raw sockets. It is
// written from TS 24.379, TS 24.380 and the RFCs and shares no code with the
// engine, so that a misreading in one does not hide in the other. Its methods
// fail the test, and so are for the test's own goroutine unless they say otherwise.
package handheld

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Options describe a handheld.
type Options struct {
	User, Password string
	Server         netip.AddrPort
	// Host is its own address, by default the server's.
	Host netip.Addr
	// Inside is the address that its SIP over UDP claims, as if it were behind a NAT.
	Inside netip.AddrPort
	// Focus makes it a server's controlling or non-controlling function.
	Focus bool
	TCP   bool
	// TLS makes it connect by TLS, and Suite encrypt its media.
	TLS   *tls.Config
	Suite Suite
	// Digest is MD5, the default, or SHA-256.
	Digest string
	// ContactParameters follow the address in the Contact's URI.
	ContactParameters string
	Format            Format
	// Manual leaves it to the test to answer an invitation.
	Manual bool
	// Repeats makes it send a request until it is answered. Loopback loses nothing,
	// unless a flood has filled the gateway's socket.
	Repeats bool
	Tap     Tap
}

// Handheld is one device. It answers every request but a Manual one's INVITE by itself.
type Handheld struct {
	Options
	// Media serves each of its calls in turn.
	Media *Media
	// Deaf makes it ignore all SIP, as when it is out of range.
	Deaf atomic.Bool

	tb        testing.TB
	local     netip.AddrPort
	write     func([]byte)
	datagrams *net.UDPConn
	messages  inbox[*Message]
	invited   inbox[*Call]

	mutex sync.Mutex
	calls map[string]*Call
	// replies holds the last reply in each transaction, for its retransmissions.
	replies map[string]*Message
}

// New opens the sockets of a handheld until the test ends.
func New(tb testing.TB, o Options) *Handheld {
	tb.Helper()
	h := &Handheld{Options: o, tb: tb, calls: map[string]*Call{}, replies: map[string]*Message{}}
	host := cmp.Or(o.Host, o.Server.Addr())
	h.Media = newMedia(tb, host, o.Format, o.Suite, o.Tap)
	h.Media.server = o.Server.Addr()
	if o.TCP || o.TLS != nil {
		h.dial()
		return h
	}
	s := listen(tb, host, SIPChannel, o.Tap)
	h.write = func(data []byte) { s.send(data, o.Server) }
	h.local, h.datagrams = cmp.Or(o.Inside, s.local), s.conn
	go s.serve(func(p Packet) {
		if m, err := Parse(string(p.Data)); err == nil {
			h.receive(m)
		}
	})
	return h
}

func (h *Handheld) dial() {
	h.tb.Helper()
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: h.Host.AsSlice()}}
	conn, err := dialer.Dial("tcp", h.Server.String())
	if err != nil {
		h.tb.Fatal(err)
	}
	if h.TLS != nil {
		conn = tls.Client(conn, h.TLS)
	}
	h.tb.Cleanup(func() { conn.Close() })
	h.local = conn.LocalAddr().(*net.TCPAddr).AddrPort()
	h.write = func(data []byte) {
		h.Tap(Packet{At: time.Now(), Channel: SIPChannel, From: h.local, To: h.Server, Data: data})
		_, _ = conn.Write(data) // shows as a missing answer
	}
	go func() {
		stream := bufio.NewReader(conn)
		for m, err := Read(stream); err == nil; m, err = Read(stream) {
			h.Tap(Packet{At: m.At, Channel: SIPChannel, From: h.Server, To: h.local, Inbound: true, Data: []byte(m.String())})
			h.receive(m)
		}
	}()
}

// Write sends text as it is.
func (h *Handheld) Write(text string) { h.write([]byte(text)) }

func (h *Handheld) transport() string {
	switch {
	case h.TLS != nil:
		return "tls"
	case h.TCP:
		return "tcp"
	}
	return "udp"
}

func (h *Handheld) contact() string {
	tags := FeatureTags
	if h.Focus {
		tags += ";isfocus"
	}
	return fmt.Sprintf("Contact: <sip:%s@%v;transport=%s%s>%s", h.User, h.local, h.transport(), h.ContactParameters, tags)
}

// Request is a request outside any dialog.
type Request struct {
	Method string
	// URI is by default the service's.
	URI string
	// From names the user that it claims to be from, by default truthfully.
	From    string
	Headers []string
	Parts   []Part
	// Plain says that an INVITE is a phone's, with no MCPTT media.
	Plain bool
}

// dialog is the state that requests with one Call-ID share.
type dialog struct {
	id, from, to string
	sequence     int
}

func (h *Handheld) begin(r *Request) *dialog {
	r.URI = cmp.Or(r.URI, URI("mcptt"))
	from := "<" + URI(cmp.Or(r.From, h.User)) + ">"
	d := &dialog{id: rand.Text(), from: from + ";tag=" + rand.Text(), to: "<" + r.URI + ">"}
	if r.Method == "REGISTER" {
		d.to = from
	}
	return d
}

func (h *Handheld) build(d *dialog, r Request) *Message {
	if r.Method != "ACK" {
		d.sequence++
	}
	headers := []string{
		fmt.Sprintf("Via: SIP/2.0/%s %v;rport;branch=z9hG4bK%s", strings.ToUpper(h.transport()), h.local, rand.Text()),
		"Max-Forwards: 70", "From: " + d.from, "To: " + d.to, "Call-ID: " + d.id, fmt.Sprintf("CSeq: %d %s", d.sequence, r.Method),
	}
	if slices.Contains([]string{"REGISTER", "INVITE", "SUBSCRIBE"}, r.Method) {
		headers = append(headers, h.contact())
	}
	return compose(r.Method+" "+r.URI+" SIP/2.0", append(headers, r.Headers...), r.Parts...)
}

// Draft returns the text of a request, for a test to spoil and Write.
func (h *Handheld) Draft(r Request) string { return h.build(h.begin(&r), r).String() }

// repeat writes text every T1 (RFC 3261 17.1) until it is stopped.
func (h *Handheld) repeat(text string) (stop func()) {
	enough := make(chan struct{})
	go func() {
		for {
			select {
			case <-enough:
				return
			case <-time.After(500 * time.Millisecond):
				h.Write(text)
			}
		}
	}()
	return func() { enough <- struct{}{} }
}

// transact returns the final response.
func (h *Handheld) transact(d *dialog, r Request) *Message {
	h.tb.Helper()
	request := h.build(d, r)
	h.Write(request.String())
	if h.Repeats {
		defer h.repeat(request.String())()
	}
	response := h.Await("the answer to its "+r.Method, func(m *Message) bool {
		return m.Status() >= 200 && m.Header("Call-ID") == d.id && m.Header("CSeq") == request.Header("CSeq")
	})
	if r.Method == "INVITE" && response.Status() >= 300 {
		h.Write(compose("ACK "+r.URI+" SIP/2.0", []string{
			"Via: " + request.Header("Via"), "Max-Forwards: 70", "From: " + d.from, "To: " + response.Header("To"),
			"Call-ID: " + d.id, fmt.Sprintf("CSeq: %d ACK", d.sequence),
		}).String())
	}
	return response
}

func (h *Handheld) authenticate(d *dialog, r Request) *Message {
	h.tb.Helper()
	response := h.transact(d, r)
	if response.Status() != 401 {
		return response
	}
	r.Headers = append(slices.Clone(r.Headers), h.authorization(response, r))
	return h.transact(d, r)
}

// Do sends a request, answers one challenge, and returns the final response.
func (h *Handheld) Do(r Request) *Message {
	h.tb.Helper()
	d := h.begin(&r)
	return h.authenticate(d, r)
}

// Registration is the request that registers.
func (h *Handheld) Registration() Request {
	return Request{Method: "REGISTER", URI: "sip:" + Domain, Headers: []string{"Expires: 600"}, Parts: []Part{Info(Client(h.User))}}
}

// Register must succeed.
func (h *Handheld) Register() {
	h.tb.Helper()
	h.require(h.Do(h.Registration()))
}

func (h *Handheld) require(response *Message) {
	h.tb.Helper()
	if response.Status() != 200 {
		h.tb.Fatalf("%s's %s got:\n%v", h.User, response.Method(), response)
	}
}

// Await waits for a wanted message that no earlier Await has returned.
func (h *Handheld) Await(what string, wanted func(*Message) bool) *Message {
	h.tb.Helper()
	return h.messages.take(h.tb, h.User+" to get "+what, wanted)
}

// AwaitRequest waits for the next request with that method.
func (h *Handheld) AwaitRequest(method string) *Message {
	h.tb.Helper()
	return h.Await(method, func(m *Message) bool { return m.Is(method) })
}

// AwaitAlert waits for user's emergency alert, whichever request brings it.
func (h *Handheld) AwaitAlert(user string) *Message {
	h.tb.Helper()
	return h.Await("an alert from "+user, func(m *Message) bool {
		return m.Status() == 0 && m.Value("alert-ind") == "true" && m.Value("mcptt-calling-user-id") == URI(user)
	})
}

// Skip keeps the messages so far from any later Await.
func (h *Handheld) Skip() { h.messages.takeAll() }

// Received returns every message so far, without retransmitted requests.
func (h *Handheld) Received() []*Message { return h.messages.all() }
