package signalling

import (
	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/sdp"
)

type phase uint8

const (
	early phase = iota
	established
	closed
)

// session is an INVITE dialog, whichever side started it.
type session struct {
	stack   *Stack
	dialog  *dialog
	handler signal.SessionHandler
	phase   phase
	// ending means that End was called, and the BYE has yet to go.
	ending bool
	// parting is the body of our BYE.
	parting signal.Content

	// One of these is set, and says who started the session.
	incoming *incomingInvite
	outgoing *outgoingInvite

	media  descriptions
	keying keying
	// negotiated says that the first offer has had a reliable answer.
	negotiated bool
	// answering is set while the rules consider a request, whose response must
	// leave before anything that they ask for meanwhile.
	answering bool
	unacked   *acceptance
	// queue holds our requests. The first is under way, or waits for its turn.
	queue  []*modification
	pracks int // ours that await a response
	timer  sessionTimer
	// referral is our latest REFER that asked for a call in this session.
	referral *exchange
}

// acceptance is a 2xx of ours to an INVITE, which awaits its ACK.
type acceptance struct {
	transaction *serverTransaction
	offered     bool // so the ACK has the answer
	deadline    clock.Timer
}

// deaf is the handler of a session whose rules are to hear nothing.
type deaf struct{}

func (deaf) Responded(signal.Response) {}
func (deaf) Confirmed()                {}
func (deaf) Renegotiated(*sdp.Session) {}
func (deaf) Ended(signal.EndCause)     {}
func (deaf) Modified(signal.Request) signal.Response {
	return signal.Refusal(signal.NoSuchDialog)
}

func (s *Stack) newSession(d *dialog, handler signal.SessionHandler) *session {
	created := &session{stack: s, dialog: d, handler: handler}
	created.media.id = 1 + s.random.Uint64N(1<<31-1)
	created.timer.interval = s.longestInterval()
	s.sessions[d.dialogKey] = created
	return created
}

// End implements signal.Session.
func (s *session) End() {
	if s.phase != closed {
		s.handler, s.ending = deaf{}, true
		s.advance()
	}
	s.handler = deaf{} // even to a refusal that is still to be told
}

// EndWith implements signal.Session.
func (s *session) EndWith(content signal.Content) {
	s.parting = content
	s.End()
}

// advance sends whatever was waiting for the state that the session is now in.
func (s *session) advance() {
	switch {
	case s.phase == closed || s.answering:
	case !s.ending:
		s.sendNext()
	case !s.awaitsFirstAck(): // RFC 3261 15
		s.hangUp(signal.TemporarilyUnavailable)
	}
}

func (s *session) awaitsFirstAck() bool {
	return s.unacked != nil && s.incoming != nil && s.unacked.transaction == s.incoming.transaction
}

// hangUp tells the peer that the session is over, with status if it awaits one.
func (s *session) hangUp(status signal.Status) {
	if s.phase == established {
		s.dialog.hangUp(&s.parting)
	}
	s.close(status)
}

func (d *dialog) hangUp(content *signal.Content) {
	d.send(bye, func(m *Message, _ signal.Flow) { m.setBody(contentParts(content)) }, func(reply) {})
}

// close frees the session. A first INVITE that is still open is refused with
// status, or cancelled.
func (s *session) close(status signal.Status) {
	if s.phase == early && s.incoming != nil {
		s.incoming.refuse(signal.Refusal(status))
	} else if s.phase == early {
		s.outgoing.exchange.transaction.cancel()
	}
	s.phase, s.handler = closed, deaf{}
	s.stopAwaitingAck()
	s.dropQueue()
	s.withdrawReferral()
	s.timer.stop()
	if s.keying.guard != nil {
		s.keying.guard.Close()
	}
	delete(s.stack.sessions, s.dialog.dialogKey)
}

// endedBy closes a session that the peer has ended.
func (s *session) endedBy(cause signal.EndCause) {
	handler := s.handler
	s.close(signal.RequestTerminated)
	handler.Ended(cause)
}

// vanish gives up on a peer that has stopped answering.
func (s *session) vanish() {
	handler := s.handler
	s.hangUp(signal.ServerError)
	handler.Ended(signal.Vanished)
}

// accept sends a 2xx to an INVITE or UPDATE of the peer's.
func (s *session) accept(t *serverTransaction, response *signal.Response, offered bool) {
	if response.Media != nil {
		response.Media = s.describe(response.Media)
		s.media.current = response.Media
	}
	m := s.dialog.response(t, response)
	s.stack.addCapabilities(m)
	if s.phase == established {
		s.grantTimer(t.request, m, response.Refreshes)
	}
	t.send(m)
	if t.request.method == signal.Invite {
		s.unacked = &acceptance{transaction: t, offered: offered}
		s.stack.clock.Start(&s.unacked.deadline, transactionTimeout, s.vanish)
	}
}

func (s *session) stopAwaitingAck() {
	if s.unacked != nil {
		s.unacked.transaction.repeat.Stop()
		s.unacked.deadline.Stop()
		s.unacked = nil
	}
}

func (s *session) receiveAck(m *Message) {
	if s.unacked == nil || m.seq != s.unacked.transaction.request.seq {
		return
	}
	content, err := m.content()
	if err != nil {
		s.stack.malformed++
	}
	s.acknowledged(content.Media)
	s.advance()
}

func (s *session) acknowledged(answer *sdp.Session) {
	first, offered := s.awaitsFirstAck(), s.unacked.offered
	s.stopAwaitingAck()
	if offered && answer != nil {
		s.dialog.remoteMedia = answer
		s.guardMedia()
		s.handler.Renegotiated(answer)
	}
	if first {
		s.handler.Confirmed()
	}
}

// descriptions keeps our SDP's origin (RFC 3264 8).
type descriptions struct {
	// current is the description in force, which a refused offer leaves alone.
	current *sdp.Session
	last    *sdp.Session // the last one sent
	id      uint64       // for a first description that has none
}

// stamp returns a copy of media to send, whose version has risen if it differs
// from the last one sent.
func (d *descriptions) stamp(media *sdp.Session) *sdp.Session {
	stamped := *media
	if d.last != nil {
		stamped.Origin = d.last.Origin
		if !stamped.SameMedia(d.last) {
			stamped.Origin.Version++
		}
	} else if stamped.Origin.ID == 0 {
		stamped.Origin.ID = d.id
	}
	d.last = &stamped
	return &stamped
}
