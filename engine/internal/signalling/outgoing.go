package signalling

import (
	"cmp"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/sdp"
)

// maxForks bounds the dialogs that one INVITE can make us keep.
const maxForks = 16

// outgoingInvite is our first INVITE.
type outgoingInvite struct {
	request  signal.Request
	origin   *dialog // has no remote tag
	exchange *exchange
	forks    map[string]*dialog // by remote tag
	acks     acknowledgements
	raises   int // of the session interval
}

// Invite implements signal.Agent.
func (s *Stack) Invite(to signal.Target, request signal.Request, handler signal.SessionHandler) signal.Session {
	started := s.newSession(s.newDialog(to, &request), handler)
	if started.mustProtect(request.Media) && started.channel() != sdp.OverTLS {
		started.refuseOwnInvite()
		return started
	}
	if request.Media != nil {
		request.Media = started.describe(request.Media)
		started.media.current = request.Media
	}
	started.outgoing = &outgoingInvite{request: request, origin: started.dialog, acks: acknowledgements{}}
	started.sendInvite()
	return started
}

func (s *session) sendInvite() {
	out := s.outgoing
	out.exchange = out.origin.send(signal.Invite, func(m *Message, flow signal.Flow) {
		// Each try starts afresh, since a refusal ends the early dialogs.
		s.dialog, s.negotiated, out.forks = out.origin, false, map[string]*dialog{}
		s.dressChange(m, flow, &out.request)
	}, s.hearInvite)
}

// dressChange completes an INVITE or UPDATE of ours.
func (s *session) dressChange(m *Message, flow signal.Flow, request *signal.Request) {
	m.add("Contact", s.dialog.contact(flow))
	s.stack.addCapabilities(m)
	if m.method == signal.Invite || s.phase == established {
		s.askTimer(m)
	}
	s.stack.encodeRequest(m, request, contentParts(&request.Content))
}

func (s *session) hearInvite(r reply) {
	out := s.outgoing
	switch {
	case r.status.Success():
		s.hearAcceptance(r)
	case s.phase != early || r.status == trying:
	case r.status.Provisional():
		s.hearProvisional(r)
	case out.raises < maxRetries && s.timer.raise(r):
		out.raises++
		s.sendInvite()
	default:
		handler := s.handler
		s.close(r.status)
		handler.Responded(s.stack.decodeResponse(r))
	}
}

// fork returns the dialog that a response belongs to.
func (out *outgoingInvite) fork(r reply) *dialog {
	d := out.forks[r.to.tag()]
	if d == nil {
		fresh := *out.origin
		d = &fresh
		d.establish(r)
		if len(out.forks) < maxForks {
			out.forks[d.remoteTag] = d
		}
	}
	return d
}

func (s *session) hearProvisional(r reply) {
	response := s.stack.decodeResponse(r)
	if r.to.tag() != "" {
		d := s.outgoing.fork(r)
		reliable, fresh := s.sendPrack(d, r)
		if !fresh {
			return
		}
		d.remoteMedia = cmp.Or(d.remoteMedia, response.Media)
		if answered := reliable && response.Media != nil; answered || s.dialog == s.outgoing.origin {
			s.dialog, s.negotiated = d, answered
		}
		s.timer.learn(r.Message)
		s.guardMedia()
	}
	s.handler.Responded(response)
	s.advance()
}

// sendPrack acknowledges a provisional response that asks for it (RFC 3262 4).
// A repeat is not fresh, nor is one that overtook another.
func (s *session) sendPrack(d *dialog, r reply) (reliable, fresh bool) {
	rseq, numbered := parseNumber(r.get("RSeq"))
	if !numbered || !r.lists("Require", "100rel") {
		return false, true
	}
	if d.remoteRSeq != 0 && rseq != d.remoteRSeq+1 {
		return true, false
	}
	d.remoteRSeq = rseq
	s.pracks++
	d.send(prack, func(m *Message, _ signal.Flow) {
		m.add("RAck", formatNumber(rseq)+" "+formatNumber(r.seq)+" "+string(signal.Invite))
	}, func(r reply) {
		if !r.status.Provisional() {
			s.pracks--
			s.advance()
		}
	})
	return true, true
}

func (s *session) hearAcceptance(r reply) {
	out := s.outgoing
	if out.acks.repeat(s.stack, r) || len(out.acks) == maxForks {
		return
	}
	d := out.fork(r)
	d.establish(r)
	out.acks.send(d, r)
	if s.phase != early {
		d.hangUp(&s.parting) // another fork has won, or our CANCEL has lost
		return
	}
	response := s.stack.decodeResponse(r)
	response.Media = cmp.Or(response.Media, d.remoteMedia)
	d.remoteMedia = response.Media
	s.dialog, s.phase, s.negotiated = d, established, true
	handler := s.handler
	if response.Media == nil && out.request.Media != nil {
		s.hangUp(signal.NotAcceptableHere)
		handler.Responded(explain(refusal{signal.NotAcceptableHere, "the answer has no usable session description"}))
		return
	}
	if key, _ := s.theirKey(response.Media); key.Suite == "" && s.mustProtect(out.request.Media) {
		s.hangUp(signal.NotAcceptableHere)
		handler.Responded(explain(errUnprotected))
		return
	}
	s.guardMedia()
	s.takeTimer(r.Message)
	handler.Responded(response)
	s.advance()
}

// acknowledgements are the ACKs of one INVITE's 2xx responses, by remote tag.
type acknowledgements map[string]sentAck

type sentAck struct {
	message *Message
	flow    signal.Flow
}

func (a acknowledgements) send(d *dialog, r reply) {
	m, flow := d.request(ack, r.request.seq)
	for _, kind := range challengeKinds {
		m.copyFrom(r.request, kind.answer)
	}
	a[r.to.tag()] = sentAck{m, flow}
	d.stack.transmit(flow, m)
}

// repeat reports whether a 2xx has come before, and if so sends its ACK again.
func (a acknowledgements) repeat(s *Stack, r reply) bool {
	sent, repeated := a[r.to.tag()]
	if repeated {
		s.transmit(sent.flow, sent.message)
	}
	return repeated
}
