package participating

import (
	"cmp"
	"net/netip"
	"slices"

	"edged/engine/internal/clock"
	"edged/engine/internal/controlling"
	"edged/engine/internal/nat"
	"edged/engine/internal/peers"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/amr"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/sdp"
)

// bridge joins one of our users to a call that a peer controls. It passes
// signalling, voice and floor control between two sessions, and decides nothing
// (TS 24.380 6.4). The media goes through it, since a handheld on the vehicle's
// network may have no way to the peer.
type bridge struct {
	f        *Function
	account  *account
	peer     *peers.Peer
	incoming signal.Incoming
	// caller's INVITE is passed to called.
	caller, called *side
	port           route.Port
	relay          route.Relay
	identity       string
	deadline       clock.Timer
}

// side is one of a bridge's sessions.
type side struct {
	*bridge
	other   *side
	id      route.LegID
	isUser  bool
	session signal.Session
	address netip.Addr
	latch   nat.Latch
	puncher nat.Puncher
	// local is our latest description, and terms are the other end's.
	local *sdp.Session
	terms sdp.Terms
}

func (f *Function) bridge(a *account, peer *peers.Peer, request *signal.Request, session signal.Incoming, to signal.Target, address netip.Addr, onward signal.Request) {
	b := &bridge{f: f, account: a, peer: peer, incoming: session, identity: "via~" + f.token()}
	b.caller = &side{bridge: b, id: 1, session: session, address: request.Source.Flow.Local.Addr(), isUser: request.Peer == ""}
	b.called = &side{bridge: b, id: 2, address: address, isUser: !b.caller.isUser}
	b.caller.other, b.called.other = b.called, b.caller
	b.caller.latch, b.called.latch = nat.NewLatch(f.Random.Uint32()|1, request.Source), nat.NewLatch(f.Random.Uint32()|1, to)
	if !b.caller.take(request.Media) {
		session.Respond(signal.Refusal(signal.NotAcceptableHere))
		return
	}
	var err error
	if b.port, err = f.Plane.Open(b.control); err != nil {
		session.Respond(signal.Congested(f.Settings))
		return
	}
	b.port.WatchStrangers(func(from netip.AddrPort, ssrc uint32) { b.locate(nat.Voice, from, ssrc) })
	b.relay = f.Plane.NewRelay(b)
	f.bridges = append(f.bridges, b)
	session.Handle(b.caller)
	onward.Media, onward.Focus = b.called.describe(request.Media, b.caller.terms.Options), b.called.focus()
	b.called.session = f.Agent.Invite(to, onward, b.called)
	f.Clock.Start(&b.deadline, 2*f.Settings.SIP.AnswerTimeout, b.close)
}

func (s *side) focus() string {
	if s.isUser {
		return s.identity
	}
	return ""
}

func (s *side) localSide() sdp.Local {
	audio, floor := s.port.Numbers()
	return sdp.Local{Address: s.address, AudioPort: audio, FloorPort: floor}
}

// describe passes on the other end's description, at our address and with our token.
func (s *side) describe(description *sdp.Session, options sdp.FloorOptions) *sdp.Session {
	if options.FloorSSRC = s.latch.Token; s.terms.Floor.IsValid() && s.terms.Options.FloorSSRC == 0 {
		options.FloorSSRC = 0 // an answer holds only what was offered
	}
	s.local = description.At(s.localSide()).WithOptions(options)
	return s.local
}

func (s *side) take(description *sdp.Session) bool {
	terms, ok := controlling.TermsOf(description)
	if ok {
		s.terms = terms
		s.latch.Describe(&terms)
	}
	return ok
}

func (b *bridge) publish() {
	var table route.Table
	for _, s := range []*side{b.caller, b.called} {
		if remote := s.latch.Address(nat.Voice); remote.IsValid() {
			table.Legs = append(table.Legs, route.Leg{
				ID: s.id, Port: b.port, Remote: remote, Format: s.terms.Formats[0], Accepts: amr.Union(s.terms.Formats, s.other.terms.Formats),
				Speaks: s.terms.Sends, Listens: s.terms.Receives,
			})
		}
	}
	b.relay.Publish(table)
}

func (b *bridge) locate(socket nat.Socket, from netip.AddrPort, ssrc uint32) *side {
	for _, s := range []*side{b.caller, b.called} {
		// A side that has yet to describe itself has no format to be sent.
		if len(s.terms.Formats) > 0 && s.latch.Follow(socket, from, ssrc) {
			b.publish()
		}
		if s.latch.Address(socket) == from {
			return s
		}
	}
	return nil
}

// control passes a datagram on, unless it is a punch.
func (b *bridge) control(from netip.AddrPort, datagram []byte) bool {
	s := b.locate(nat.Floor, from, nat.SenderOf(datagram))
	if s == nil {
		return false
	}
	if to := s.other.latch.Address(nat.Floor); to.IsValid() && !nat.IsPunch(datagram) {
		s.puncher.Renew()
		s.other.puncher.Renew()
		b.port.SendControl(to, datagram)
	}
	return true
}

func (b *bridge) close() {
	b.deadline.Stop()
	for _, s := range []*side{b.caller, b.called} {
		s.puncher.Stop()
		s.session.End()
	}
	b.relay.Close()
	b.port.Close()
	b.f.bridges = slices.DeleteFunc(b.f.bridges, func(other *bridge) bool { return other == b })
}

// Media and CaughtUp are of use only to whoever controls the floor.
func (b *bridge) Media(route.LegID, uint32) {}
func (b *bridge) CaughtUp(route.LegID)      {}

// Responded passes the called side's response to the caller.
func (s *side) Responded(response signal.Response) {
	answer := response.Media
	response.Media, response.Focus, response.Refreshes = nil, s.other.focus(), s.isUser
	switch {
	case response.Status.Provisional():
	case response.Status.Success() && s.take(answer):
		s.deadline.Stop()
		response.Media = s.other.describe(answer, s.terms.Options)
		s.publish()
		for _, end := range []*side{s, s.other} {
			if !end.isUser {
				end.puncher.Start(s.f.Clock, s.port, end.terms)
			}
		}
	default:
		if response.Status.Success() || !response.Status.Forwardable() {
			response = signal.Refusal(signal.TemporarilyUnavailable)
		}
		defer s.close()
	}
	s.incoming.Respond(response)
}

func (s *side) Confirmed() {}

// Modified answers at once, and passes on whatever has news. The verdict on a
// user's emergency then follows in an INFO, as after warning 149.
func (s *side) Modified(request signal.Request) signal.Response {
	response, info := signal.Response{Status: signal.OK, Focus: s.focus()}, request.Params()
	if s.isUser && s.account.forbids(info) {
		return notYours()
	}
	if request.Media != nil && (request.Method == signal.Invite || request.Method == signal.Update) {
		if !s.take(request.Media) {
			return signal.Refusal(signal.NotAcceptableHere)
		}
		options := s.terms.Options
		options.Granted, options.FloorSSRC = false, s.latch.Token
		s.local = sdp.Answer(request.Media, s.localSide(), options)
		response.Media = s.local
		s.publish()
	}
	if request.Info == nil && request.Priority == "" {
		return response
	}
	onward := signal.Request{Method: request.Method, Priority: request.Priority, Focus: s.other.focus(), Content: request.Content}
	if onward.Media = nil; request.Method == signal.Invite && s.other.local != nil {
		onward.Media = s.other.describe(s.other.local, s.terms.Options)
	}
	asks := s.isUser && request.Method == signal.Invite && cmp.Or(info.Emergency, info.Peril) != body.Absent
	if s.isUser {
		onward.Content = asUser(s.account, onward.Content)
	}
	if asks {
		response.Warnings = []signal.Warning{signal.InfoPending}
	}
	s.other.session.Modify(onward, func(verdict signal.Response) {
		if verdict.Status.Success() && s.other.take(verdict.Media) {
			s.publish()
		}
		if asks && verdict.Info != nil {
			s.session.Modify(signal.Request{Method: signal.Info, Content: signal.Content{Info: verdict.Info}}, nil)
		}
	})
	return response
}

func (s *side) Renegotiated(answer *sdp.Session) {
	if s.take(answer) {
		s.publish()
	} else {
		s.close()
	}
}

func (s *side) Ended(signal.EndCause) { s.close() }
