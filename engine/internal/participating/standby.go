package participating

import (
	"cmp"
	"net/netip"

	"edged/engine/internal/controlling"
	"edged/engine/internal/floor"
	"edged/engine/internal/nat"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/internal/wire/sdp"
)

// standby is a pre-established session (TS 24.379 clause 8): a dialog and a
// port that wait, so that a call needs no offer and answer.
type standby struct {
	device    *device
	session   signal.Incoming
	identity  string
	port      route.Port
	connector *floor.Connector
	confirmed bool
	// remote is the client's latest description, and local is ours.
	remote, local *sdp.Session
	terms         sdp.Terms
	latch         nat.Latch
	// alarms counts our re-INVITEs that tell of an emergency or peril, and await their response.
	alarms int
	// call is nil while the session is not in use.
	call *carried
}

func (f *Function) preEstablish(d *device, request *signal.Request, session signal.Incoming) {
	s := &standby{device: d, session: session, identity: "pre~" + f.token(), latch: nat.NewLatch(f.Random.Uint32()|1, request.Source)}
	switch {
	case !s.take(request.Media):
		session.Respond(signal.Refusal(signal.NotAcceptableHere))
		return
	case !request.FeatureTags:
		session.Respond(signal.Refusal(signal.Forbidden))
		return
	case !d.registered():
		session.Respond(unknownUser())
		return
	}
	d.dropStandby()
	var err error
	if s.port, err = f.Plane.Open(s.control); err != nil {
		session.Respond(signal.Congested(f.Settings))
		return
	}
	s.connector = floor.NewConnector(f.Clock, f.Settings.Floor, f.Random.Uint32(), func(m mcpt.Message) {
		s.port.SendControl(s.latch.Address(nat.Floor), m.Append(nil))
	})
	s.port.WatchStrangers(s.stranger)
	d.standby = s
	session.Handle(s)
	session.Respond(s.answer())
}

// FreePort ends a pre-established session that is not in use, or else a routine
// private call, if there is one.
func (f *Function) FreePort() bool {
	for _, a := range f.accounts {
		for _, d := range a.devices {
			if d.standby != nil && d.standby.call == nil {
				d.dropStandby()
				return true
			}
		}
	}
	return f.Private.Displace()
}

func (s *standby) free() bool { return s.confirmed && s.call == nil }

// take adopts the client's description, if it has speech and floor control.
func (s *standby) take(description *sdp.Session) bool {
	terms, ok := controlling.TermsOf(description)
	if ok {
		s.remote, s.terms = description, terms
		s.latch.Describe(&terms)
	}
	return ok
}

func (s *standby) options() sdp.FloorOptions {
	asked := s.terms.Options
	options := sdp.FloorOptions{Queueing: asked.Queueing, Priority: min(asked.Priority, s.device.account.Priority)}
	if asked.FloorSSRC != 0 {
		options.FloorSSRC = s.latch.Token
	}
	return options
}

func (s *standby) answer() signal.Response {
	audio, floorPort := s.port.Numbers()
	options := s.options()
	options.ImplicitRequest = s.terms.Options.ImplicitRequest
	s.local = sdp.Answer(s.remote, sdp.Local{Address: s.device.LocalAddress(), AudioPort: audio, FloorPort: floorPort}, options)
	return signal.Response{Status: signal.OK, Focus: s.identity, Content: signal.Content{Media: s.local}}
}

// control keeps call control for itself, and passes floor control to the call.
func (s *standby) control(from netip.AddrPort, datagram []byte) (used bool) {
	s.latch.Follow(nat.Floor, from, nat.SenderOf(datagram))
	if from != s.latch.Address(nat.Floor) {
		return false
	}
	messages, _ := mcpt.Parse(datagram)
	for _, m := range messages {
		if m.Type.CallControl() && s.device.standby == s {
			s.connector.Receive(m)
			used = true
		}
	}
	return s.call != nil && s.call.handlers.Control != nil && s.call.handlers.Control(from, datagram) || used || nat.IsPunch(datagram)
}

func (s *standby) stranger(from netip.AddrPort, ssrc uint32) {
	s.latch.Follow(nat.Voice, from, ssrc)
	if s.call != nil && s.call.handlers.Stranger != nil {
		s.call.handlers.Stranger(from, ssrc)
	}
}

// probe ends the session if the client no longer has it.
func (s *standby) probe() { s.session.Modify(signal.Request{Method: signal.Update}, nil) }

// Responded is never called, since the client starts the session.
func (s *standby) Responded(signal.Response) {}

func (s *standby) Confirmed() { s.confirmed = true }

func (s *standby) Modified(request signal.Request) signal.Response {
	offered := request.Media != nil && (request.Method == signal.Invite || request.Method == signal.Update)
	remote, terms := s.remote, s.terms
	if offered && !s.take(request.Media) {
		return s.device.f.Controlling.Refuse(s.device, &request, signal.Refusal(signal.NotAcceptableHere))
	}
	if s.call == nil {
		if info := request.Params(); cmp.Or(info.Emergency, info.Alert, info.Peril) != body.Absent {
			// The client has missed a Disconnect, and must ask again by REFER.
			return s.device.f.Controlling.Refuse(s.device, &request, signal.Refusal(signal.TemporarilyUnavailable, signal.NoSuchCall))
		}
		if offered {
			return s.answer()
		}
		return signal.Response{Status: signal.OK, Focus: s.identity}
	}
	response := s.call.handler.Modified(request)
	switch {
	case !response.Status.Success():
		s.remote, s.terms = remote, terms
	case response.Media != nil:
		s.local = response.Media
	}
	response.Focus = s.identity
	return response
}

func (s *standby) Renegotiated(answer *sdp.Session) {
	if !s.take(answer) {
		s.device.dropStandby()
	} else if s.call != nil {
		s.call.handler.Renegotiated(answer)
	}
}

func (s *standby) Ended(cause signal.EndCause) {
	s.device.standby = nil
	if s.call != nil {
		if s.call.inviting {
			cause = signal.Vanished // the client may know nothing of the call
		}
		s.call.lost(cause)
	}
	s.connector.Stop()
	s.port.Close()
}
