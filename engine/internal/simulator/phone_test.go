package simulator

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"strings"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/floor"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/signalling"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/internal/wire/sdp"
	"edged/engine/settings"
)

// phone is a handheld with no will of its own: it sends what the script says.
// Its name is its user's, with a digit for a second device.
type phone struct {
	*host
	server *gateway
	user   settings.ID
	stack  *signalling.Stack
	heard  ear
	// manual leaves invitations for the script to answer.
	manual bool
	// refuses is the response to a MESSAGE or to a request in a dialog, if set.
	refuses signal.Status
	// line is the latest session.
	line *phoneLine
}

// phoneLine is a session of a phone.
type phoneLine struct {
	p        *phone
	session  signal.Session
	incoming signal.Incoming
	offer    *sdp.Session
	port     *port
	terms    sdp.Terms
	identity string
	// call is the session identity in the latest Connect.
	call string
}

func (p *phone) boot() {
	p.powerOff()
	p.heard, p.line = ear{}, nil
	p.stack = signalling.New(signalling.Config{
		Clock: p.clock, Transport: p.host, Service: p, Random: rand.NewChaCha8(p.w.seed()),
		Domain: p.user.Domain(), SessionInterval: 30 * time.Minute,
		Client: &signalling.ClientRole{User: p.user, Password: "password-of-" + p.user.Name(), Server: p.flowTo(p.server.host)},
	})
	p.serveSIP(p.stack)
}

func (p *phone) target() signal.Target {
	return signal.Target{URI: string(p.server.settings.Service()), Flow: p.flowTo(p.server.host)}
}

func (p *phone) id(name string) settings.ID { return fullID(name, p.user.Domain()) }

func (p *phone) clientID() string { return "urn:example:" + p.name }

func (p *phone) hear(d *datagram) {
	if d.talker != "" {
		p.heard[d.talker]++
	}
}

func (p *phone) newLine() *phoneLine {
	l := &phoneLine{p: p}
	l.port = p.openPort(p.hear, l.control)
	p.line = l
	return l
}

func (l *phoneLine) local() sdp.Local {
	audio, floorPort := l.port.Numbers()
	return sdp.Local{Address: l.p.address, AudioPort: audio, FloorPort: floorPort}
}

func (l *phoneLine) take(description *sdp.Session) {
	if description != nil {
		l.terms, _ = description.Terms()
	}
}

func (l *phoneLine) answer(offer *sdp.Session) *sdp.Session {
	l.take(offer)
	return sdp.Answer(offer, l.local(), sdp.FloorOptions{Queueing: true, Priority: l.terms.Options.Priority})
}

func (l *phoneLine) control(from netip.AddrPort, payload []byte) bool {
	messages, _ := mcpt.Parse(payload)
	for _, m := range messages {
		if m.Type.CallControl() {
			l.call = floor.DetailsOf(m).Session
			l.port.SendControl(from, floor.Acknowledgement(1, l.p.refuses == 0).Append(nil))
		}
	}
	return true
}

func (l *phoneLine) Responded(response signal.Response) {
	l.take(response.Media)
	l.identity = cmp.Or(response.Focus, l.identity)
}

func (l *phoneLine) Confirmed() {}

func (l *phoneLine) Modified(request signal.Request) signal.Response {
	response := signal.Response{Status: cmp.Or(l.p.refuses, signal.OK)}
	if request.Media != nil && response.Status.Success() {
		response.Media = l.answer(request.Media)
	}
	return response
}

func (l *phoneLine) Renegotiated(answer *sdp.Session) { l.take(answer) }

func (l *phoneLine) Ended(signal.EndCause) {}

func (p *phone) Invited(request signal.Request, session signal.Incoming) {
	l := p.newLine()
	l.session, l.incoming, l.offer, l.identity = session, session, request.Media, request.Focus
	session.Handle(l)
	if !p.manual {
		l.respond(signal.Response{Status: signal.OK})
	}
}

func (l *phoneLine) respond(response signal.Response) {
	if response.Status.Success() {
		response.Media = l.answer(l.offer)
	}
	l.incoming.Respond(response)
}

func (p *phone) Subscribed(_ signal.Request, subscription signal.Subscription) {
	subscription.Reject(signal.Refusal(signal.BadEvent))
}

func (p *phone) Requested(signal.Request) signal.Response {
	return signal.Response{Status: cmp.Or(p.refuses, signal.OK)}
}

func (p *phone) Notified(signal.Content) {}

func (p *phone) Lapsed() {}

// request builds what the words of a command describe.
func (p *phone) request(method signal.Method, group string, a arguments) signal.Request {
	info := &body.Info{
		ClientID: p.clientID(), Emergency: a.flag("E"), Alert: a.flag("A"), Peril: a.flag("I"), Broadcast: a.flag("broadcast"),
		CallingUser: p.id(a.text("claims")), OriginatedBy: p.id(a.text("of")), RequestURI: p.id(group),
		AssociatedGroup: p.id(a.text("associated")),
	}
	if g := p.server.settings.Group(info.RequestURI); g != nil && method == signal.Invite {
		info.SessionType = body.SessionType(g.Type)
	}
	info.SessionType = cmp.Or(body.SessionType(a.text("type")), info.SessionType)
	request := signal.Request{Method: method, Content: signal.Content{Info: info}, Priority: settings.ResourcePriority(a.text("rp"))}
	if info.Emergency == body.True && a.text("rp") == "" {
		request.Priority = p.server.settings.Emergency.Priority
	}
	if info.Alert == body.True {
		request.Location = &body.Location{Known: true, Latitude: 52.5, Longitude: 13.4}
	}
	return request
}

func (l *phoneLine) describe(a arguments) *sdp.Session {
	return sdp.Offer(l.local(), sdp.FloorOptions{
		Queueing: !a.has("noqueue"), Priority: uint8(a.number("priority")), ImplicitRequest: a.has("floor"), Granted: a.has("granted"),
	})
}

func (p *phone) do(verb string, a arguments) {
	p.host.do(func() {
		if !p.doOutsideCall(verb, a) {
			p.line.do(verb, a)
		}
	})
}

func (p *phone) doOutsideCall(verb string, a arguments) bool {
	expires := signal.ExpiresIn(a.duration("expires", signal.Forever))
	switch verb {
	case "register":
		p.stack.Send(p.target(), signal.Request{
			Method: signal.Register, To: cmp.Or(p.id(a.text("claims")), p.user), Expires: expires,
			Bindings: []signal.Binding{{Instance: p.clientID(), Expires: expires}},
		}, nil)
	case "affiliate":
		tuple := body.ClientAffiliations{ClientID: p.clientID()}
		for _, group := range a.plain() {
			tuple.Groups = append(tuple.Groups, body.Affiliation{Group: p.id(group)})
		}
		presence := &body.Presence{User: cmp.Or(p.id(a.text("claims")), p.user), Clients: []body.ClientAffiliations{tuple}}
		p.stack.Send(p.target(), signal.Request{Method: signal.Publish, Event: signal.PresenceEvent, Expires: expires, Content: signal.Content{Presence: presence}}, nil)
	case "publish-manual":
		content := signal.Content{Settings: &body.ServiceSettings{ClientID: p.clientID(), AnswerMode: body.Manual}}
		p.stack.Send(p.target(), signal.Request{Method: signal.Publish, Event: signal.SettingsEvent, Expires: expires, Content: content}, nil)
	case "watch":
		request := p.request(signal.Subscribe, a.words[0], a)
		request.Event, request.Expires = signal.PresenceEvent, expires
		if p.server.settings.Group(p.id(a.words[0])) != nil {
			request.Event = signal.ConferenceEvent
		}
		p.stack.Subscribe(p.target(), request, p)
	case "call", "rejoin", "pre-establish":
		request := signal.Request{Method: signal.Invite}
		switch verb {
		case "call":
			request = p.request(signal.Invite, a.words[0], a)
		case "rejoin":
			request.Resource = p.line.identity
		}
		if a.has("isfocus") {
			request.Focus = p.name
		}
		l := p.newLine()
		request.Media = l.describe(a)
		l.session = p.stack.Invite(p.target(), request, l)
	case "message":
		p.stack.Send(p.target(), p.request(signal.Message, a.words[0], a), nil)
	case "manual":
		p.manual = !a.has("off")
	case "refuses":
		p.refuses = signal.Status(a.number("with"))
	default:
		return p.serve(verb, a)
	}
	return true
}

func (l *phoneLine) do(verb string, a arguments) {
	p := l.p
	switch verb {
	case "answer":
		l.respond(signal.Response{Status: cmp.Or(signal.Status(a.number("with")), signal.OK), Unconfirmed: a.has("unconfirmed")})
	case "bye":
		l.session.End()
	case "reinvite", "update":
		request := p.request(signal.Method(strings.ToUpper(strings.TrimPrefix(verb, "re"))), cmp.Or(append(a.plain(), "")...), a)
		if a.has("moved") {
			l.port.Close()
			l.port = p.openPort(p.hear, l.control)
		}
		request.Media = l.describe(a)
		l.session.Modify(request, func(response signal.Response) { l.take(response.Media) })
	case "refer", "leave":
		referral := &signal.Referral{Session: l.session, To: settings.ID(l.call), Leave: true}
		if verb == "refer" {
			request := p.request(signal.Invite, a.words[0], a)
			request.Media = l.describe(a)
			referral = &signal.Referral{Session: l.session, To: request.Info.RequestURI, Content: request.Content, Priority: request.Priority}
		}
		p.stack.Send(p.target(), signal.Request{Method: signal.Refer, Referral: referral}, nil)
	case "request":
		l.port.SendControl(l.terms.Floor, mcpt.Message{Type: mcpt.Request, SSRC: l.ssrc(), Priority: mcpt.Some(uint8(a.number("priority")))}.Append(nil))
	case "release":
		l.port.SendControl(l.terms.Floor, mcpt.Message{Type: mcpt.Release, SSRC: l.ssrc()}.Append(nil))
	case "speak":
		for at := route.MediaInterval; at <= a.parseDuration(a.words[0]); at += route.MediaInterval {
			p.clock.Start(new(clock.Timer), at, func() { l.port.sendVoice(l.terms.Audio, p.name, l.ssrc()) })
		}
	default:
		p.w.t.Fatalf("a phone cannot %s", verb)
	}
}

func (l *phoneLine) ssrc() uint32 { return uint32(l.p.address.As4()[3]) }
