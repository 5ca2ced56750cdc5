package signalling

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/icholy/digest"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// peer speaks raw SIP to one stack, whose rules it embeds.
type peer struct {
	*rules
	clock     clock.Clock
	flow      signal.Flow // as the stack sees it
	connected bool
	inbox     []*Message
	lastFlow  signal.Flow
	serial    int
	// user signs each request outside a dialog, unless it is empty.
	user settings.ID
}

// facingServer returns a peer that plays ann's device.
func facingServer(t *testing.T, adjust ...func(*Config)) *peer {
	p := &peer{flow: atServer, user: ann}
	p.rules = newRules(t, &p.clock, p, true, adjust...)
	return p
}

func facingClient(t *testing.T, adjust ...func(*Config)) *peer {
	p := &peer{flow: atClient}
	p.rules = newRules(t, &p.clock, p, false, adjust...)
	return p
}

func (p *peer) Send(flow signal.Flow, m *Message) {
	parsed := mustParse(p.t, string(m.Bytes()))
	p.inbox, p.lastFlow = append(p.inbox, parsed), flow
}

func (p *peer) Resolve(flow signal.Flow) (netip.AddrPort, bool) {
	return p.flow.Local, p.connected && flow.Remote == p.flow.Remote
}

func (p *peer) Disconnect(flow signal.Flow) {
	p.connected = p.connected && flow.Remote != p.flow.Remote
}

func (p *peer) wait(d time.Duration) { p.clock.Advance(p.clock.Now() + d) }

// got checks all that the stack has sent since the last call, and returns the last.
func (p *peer) got(want ...string) *Message {
	p.t.Helper()
	p.wait(0)
	messages := p.inbox
	p.inbox = nil
	checkSummaries(p.t, messages, want)
	if len(messages) == 0 {
		return nil
	}
	return messages[len(messages)-1]
}

func times(n int, summary string, then ...string) []string {
	return append(slices.Repeat([]string{summary}, n), then...)
}

func (p *peer) deliver(m *Message) *Message {
	p.stack.Receive(p.flow, m)
	return m
}

// compose builds a message. A change replaces the line with its name, or with no
// value removes it. One that starts with a line break is the body.
func compose(start string, lines, changes []string) string {
	var body string
	for _, change := range changes {
		if text, isBody := strings.CutPrefix(change, "\n"); isBody {
			var mediaType string
			mediaType, body, _ = strings.Cut(text, "\n")
			change = "Content-Type:" + mediaType
		}
		name, _, _ := strings.Cut(change, ":")
		i := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, name+":") })
		if i >= 0 && !strings.HasPrefix(lines[i], "Accept-Contact") {
			lines[i] = change
		} else {
			lines = append(lines, change)
		}
	}
	lines = slices.DeleteFunc(lines, func(line string) bool { return strings.HasSuffix(line, ":") })
	return start + "\r\n" + strings.Join(lines, "\r\n") + "\r\n\r\n" + body
}

func withBody(mediaType, text string) string { return "\n" + mediaType + "\n" + text }

func withSDP(port uint16) string { return withBody(sdpType, string(media(port).Media.Marshal())) }

func (p *peer) contact() string { return "Contact: <sip:peer@" + p.flow.Remote.String() + ">" }

// reply answers a request of the stack's, with the tag "peer".
func (p *peer) reply(request *Message, status int, changes ...string) *Message {
	to := request.get("To")
	if request.to.tag() == "" {
		to += ";tag=peer"
	}
	lines := []string{
		"Via: " + request.get("Via"), "From: " + request.get("From"), "To: " + to,
		"Call-ID: " + request.callID, "CSeq: " + request.get("CSeq"), p.contact(),
	}
	return p.deliver(mustParse(p.t, compose(fmt.Sprintf("SIP/2.0 %d Reason", status), lines, changes)))
}

// leg is the peer's end of a dialog, or of a request outside one.
type leg struct {
	*peer
	callID, stackTag string
	seq              int
}

func (p *peer) newLeg() *leg {
	p.serial++
	return &leg{peer: p, callID: fmt.Sprint("call", p.serial)}
}

// legOf returns the peer's end of the dialog that a request of the stack's makes.
func (p *peer) legOf(request *Message) *leg {
	return &leg{peer: p, callID: request.callID, stackTag: request.from.tag()}
}

func (l *leg) text(method string, changes ...string) string {
	if method != "ACK" {
		l.seq++
	}
	l.serial++
	lines := []string{
		fmt.Sprintf("Via: SIP/2.0/%s %s;branch=z9hG4bK%d", strings.ToUpper(string(l.flow.Transport)), l.flow.Remote, l.serial),
		"From: <sip:ann@example.org>;tag=peer", "To: " + tagged("sip:mcptt@example.org", l.stackTag),
		"Call-ID: " + l.callID, fmt.Sprint("CSeq: ", l.seq, " ", method), l.contact(),
	}
	if l.user != "" && l.stackTag == "" {
		challenge := &digest.Challenge{Realm: domain, Nonce: l.stack.nonces.issue(), QOP: []string{"auth"}}
		lines = append(lines, "Authorization: "+credentials(l.t, challenge, method, l.user.Name(), passwords[l.user], 1))
	}
	return compose(method+" sip:mcptt@example.org SIP/2.0", lines, changes)
}

func (l *leg) send(method string, changes ...string) *Message {
	return l.deliver(mustParse(l.t, l.text(method, changes...)))
}

// sendBeside sends a CANCEL or an ACK on the branch of an INVITE.
func (l *leg) sendBeside(invite *Message, method string) {
	l.send(method, "Via: "+invite.get("Via"), "To: "+invite.get("To"), fmt.Sprint("CSeq: ", invite.seq, " ", method))
}

// credentials signs as SIPp does, with the server's address for the uri.
func credentials(t *testing.T, challenge *digest.Challenge, method, name, password string, count int) string {
	signed, err := digest.Digest(challenge, digest.Options{Method: method, URI: "sip:192.0.2.1:5060", Username: name, Password: password, Count: count})
	if err != nil {
		t.Fatal(err)
	}
	return signed.String()
}

// ring sends an INVITE that the rules do not yet answer.
func (p *peer) ring(changes ...string) (*leg, *Message) {
	p.t.Helper()
	l := p.newLeg()
	invite := l.send("INVITE", append(changes, withSDP(4000))...)
	p.got("100")
	p.heard("invited 4000")
	return l, invite
}

// answered returns a session whose 200 awaits its ACK.
func (p *peer) answered(changes ...string) (*leg, *Message) {
	p.t.Helper()
	l, _ := p.ring(changes...)
	p.session.Respond(answer(5000))
	ok := p.got("200")
	l.stackTag = ok.to.tag()
	return l, ok
}

func (p *peer) call(changes ...string) *leg {
	p.t.Helper()
	l, _ := p.answered(changes...)
	l.send("ACK")
	p.heard("confirmed")
	return l
}

// invited has the stack start a session, and returns its INVITE.
func (p *peer) invited() (signal.Session, *Message) {
	p.t.Helper()
	to, request := service, offer(signal.Invite, 5000)
	if p.stack.config.Server != nil {
		to, request.To, request.Focus = annDevice, ann, "call7"
	}
	session := p.stack.Invite(to, request, p.rules)
	return session, p.got("INVITE")
}

// called is invited, with a 200 and its ACK.
func (p *peer) called(changes ...string) (signal.Session, *leg) {
	p.t.Helper()
	session, invite := p.invited()
	p.reply(invite, 200, append(changes, withSDP(4000))...)
	p.got("ACK")
	p.heard("responded 200 4000")
	return session, p.legOf(invite)
}

// has checks the text of a message. A leading ! means that it must be absent.
func has(t *testing.T, m *Message, texts ...string) {
	t.Helper()
	for _, text := range texts {
		text, absent := strings.CutPrefix(text, "!")
		if strings.Contains(string(m.Bytes()), text) == absent {
			t.Fatalf("%q: present is %v in\n%s", text, absent, m.Bytes())
		}
	}
}

func mediaOf(t *testing.T, m *Message) signal.Content {
	t.Helper()
	content, err := m.content()
	if err != nil || content.Media == nil {
		t.Fatalf("no description (%v) in\n%s", err, m.Bytes())
	}
	return content
}
