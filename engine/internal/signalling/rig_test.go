package signalling

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/sdp"
	"edged/engine/settings"
)

const (
	domain = "example.org"

	ann  settings.ID = "sip:ann@example.org"
	bob  settings.ID = "sip:bob@example.org"
	fire settings.ID = "sip:fire@example.org"
)

var (
	serverAddress = netip.MustParseAddrPort("192.0.2.1:5060")
	clientAddress = netip.MustParseAddrPort("192.0.2.2:5062")
	atServer      = signal.Flow{Transport: settings.UDP, Local: serverAddress, Remote: clientAddress}
	atClient      = reversed(atServer)

	service   = signal.Target{URI: "sip:mcptt@example.org"}
	annDevice = signal.Target{URI: "sip:ann@192.0.2.2:5062", Flow: atServer}
	passwords = map[settings.ID]string{ann: "ann's secret", bob: "bob's secret", "sip:open@example.org": ""}
)

func reversed(flow signal.Flow) signal.Flow {
	return signal.Flow{Transport: flow.Transport, Local: flow.Remote, Remote: flow.Local}
}

func media(port uint16) signal.Content {
	return signal.Content{Media: sdp.Offer(sdp.Local{Address: serverAddress.Addr(), AudioPort: port, FloorPort: port + 2}, sdp.FloorOptions{})}
}

func portOf(description *sdp.Session) uint16 {
	if description == nil {
		return 0
	}
	terms, _ := description.Terms()
	return terms.Audio.Port()
}

func offer(method signal.Method, port uint16) signal.Request {
	return signal.Request{Method: method, Content: media(port)}
}

func answer(port uint16) signal.Response {
	return signal.Response{Status: signal.OK, Content: media(port)}
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}

// rules stand where the rules would, and note what they hear.
type rules struct {
	t      *testing.T
	stack  *Stack
	events []string

	// The latest of each that was heard.
	request      signal.Request
	response     signal.Response
	content      signal.Content
	session      signal.Incoming
	subscription signal.Subscription

	// state is what a subscriber is told.
	state      string
	onInvite   func(signal.Incoming)
	onModified func(signal.Request) signal.Response
	onRequest  func(signal.Request) signal.Response
}

func newRules(t *testing.T, c *clock.Clock, transport Transport, server bool, adjust ...func(*Config)) *rules {
	r := &rules{t: t, state: "first"}
	config := Config{Clock: c, Transport: transport, Service: r, Domain: domain, SessionInterval: 30 * time.Minute}
	if server {
		config.Random = rand.NewChaCha8([32]byte{1})
		config.Server = &ServerRole{
			Digest: []settings.DigestAlgorithm{settings.MD5, settings.SHA256}, InProcessUser: bob,
			Password: func(user settings.ID) (string, bool) { password, known := passwords[user]; return password, known },
		}
	} else {
		config.Random = rand.NewChaCha8([32]byte{2})
		config.Client = &ClientRole{User: ann, Password: passwords[ann], Server: atClient}
	}
	for _, change := range adjust {
		change(&config)
	}
	r.stack = New(config)
	return r
}

func (r *rules) note(event string, description *sdp.Session) {
	if description != nil {
		event += fmt.Sprint(" ", portOf(description))
	}
	r.events = append(r.events, event)
}

// heard checks all the events since it was last called.
func (r *rules) heard(want ...string) {
	r.t.Helper()
	if !slices.Equal(r.events, want) {
		r.t.Fatalf("the rules heard %q, want %q", r.events, want)
	}
	r.events = nil
}

func (r *rules) Invited(request signal.Request, session signal.Incoming) {
	r.request, r.session = request, session
	r.note("invited", request.Media)
	session.Handle(r)
	if r.onInvite != nil {
		r.onInvite(session)
	}
}

func (r *rules) Subscribed(request signal.Request, subscription signal.Subscription) {
	r.request, r.subscription = request, subscription
	if request.Event != signal.PresenceEvent {
		subscription.Reject(signal.Refusal(signal.BadEvent))
		return
	}
	subscription.Accept(settings.Never, func() signal.Content { return signal.Content{Text: r.state} }, func() { r.note("unsubscribed", nil) })
}

func (r *rules) Requested(request signal.Request) signal.Response {
	r.request = request
	r.note(string(request.Method), nil)
	if r.onRequest != nil {
		return r.onRequest(request)
	}
	return signal.Response{Status: signal.OK}
}

func (r *rules) Modified(request signal.Request) signal.Response {
	r.request = request
	r.note("modified "+string(request.Method), request.Media)
	if r.onModified != nil {
		return r.onModified(request)
	}
	return signal.Response{Status: signal.OK}
}

func (r *rules) Responded(response signal.Response) {
	r.response = response
	r.note(fmt.Sprint("responded ", response.Status), response.Media)
}

func (r *rules) done(response signal.Response) {
	r.response = response
	r.note(fmt.Sprint("done ", response.Status), response.Media)
}

func (r *rules) Notified(content signal.Content) {
	r.content = content
	r.note("notified "+content.Text, nil)
}

func (r *rules) Confirmed()                       { r.note("confirmed", nil) }
func (r *rules) Renegotiated(answer *sdp.Session) { r.note("renegotiated", answer) }
func (r *rules) Ended(cause signal.EndCause)      { r.note(string(cause), nil) }
func (r *rules) Lapsed()                          { r.note("lapsed", nil) }

// leaksNothing lets every transaction run out, and checks that nothing is left.
func (r *rules) leaksNothing() {
	r.t.Helper()
	s := r.stack
	s.clock.Advance(s.clock.Now() + 4*transactionTimeout)
	dialogs, subscriptions := s.Open()
	if dialogs+subscriptions+len(s.clients)+len(s.servers)+s.clock.Pending() > 0 || s.Busy() {
		r.t.Fatalf("left over: %d dialogs, %d subscriptions, %d+%d transactions, %d timers",
			dialogs, subscriptions, len(s.clients), len(s.servers), s.clock.Pending())
	}
}

// pair is a server and a client, with a wire between them.
type pair struct {
	clock          clock.Clock
	server, client *rules
	wire           []*Message
	// delays gives a delay for each copy of a message that is to arrive.
	delays func() []time.Duration
}

func newPair(t *testing.T, adjust ...func(*Config)) *pair {
	p := &pair{delays: func() []time.Duration { return []time.Duration{time.Millisecond} }}
	towards := func(side **rules) SendFunc {
		return func(flow signal.Flow, m *Message) {
			parsed := mustParse(t, string(m.Bytes()))
			p.wire = append(p.wire, parsed)
			for _, delay := range p.delays() {
				p.clock.Start(new(clock.Timer), delay, func() { (*side).stack.Receive(reversed(flow), parsed) })
			}
		}
	}
	p.server = newRules(t, &p.clock, towards(&p.client), true, adjust...)
	p.client = newRules(t, &p.clock, towards(&p.server), false, adjust...)
	return p
}

func (p *pair) wait(d time.Duration) { p.clock.Advance(p.clock.Now() + d) }

// carried lets the wire settle, and checks all that it carried since the last call.
func (p *pair) carried(want ...string) []*Message {
	p.server.t.Helper()
	p.wait(100 * time.Millisecond)
	messages := p.wire
	p.wire = nil
	checkSummaries(p.server.t, messages, want)
	return messages
}

// call sets up a session, and returns the client's end.
func (p *pair) call() signal.Session {
	p.server.onInvite = func(s signal.Incoming) {
		response := answer(5000)
		response.Focus = "call7"
		s.Respond(response)
	}
	session := p.client.stack.Invite(service, offer(signal.Invite, 4000), p.client)
	p.wait(100 * time.Millisecond)
	p.server.heard("invited 4000", "confirmed")
	p.client.heard("responded 200 5000")
	p.wire = nil
	return session
}

func checkSummaries(t *testing.T, messages []*Message, want []string) {
	t.Helper()
	var got []string
	for _, m := range messages {
		if m.isRequest() {
			got = append(got, string(m.method))
		} else {
			got = append(got, fmt.Sprint(m.status))
		}
	}
	if !slices.Equal(got, want) {
		for _, m := range messages {
			t.Logf("%s", m.Bytes())
		}
		t.Fatalf("sent %q, want %q", got, want)
	}
}

func mustParse(t *testing.T, text string) *Message {
	t.Helper()
	m, err := Parse([]byte(text))
	if err != nil {
		t.Fatalf("%v:\n%s", err, text)
	}
	return m
}
