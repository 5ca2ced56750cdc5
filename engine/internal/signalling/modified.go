package signalling

import (
	"cmp"
	"time"

	"edged/engine/internal/signal"
)

func (s *session) dialogWith(remoteTag string) *dialog {
	if s.dialog.remoteTag != remoteTag || s.outgoing != nil && s.dialog == s.outgoing.origin {
		return nil
	}
	return s.dialog
}

// receive takes a request of the peer's in the session.
func (s *session) receive(t *serverTransaction, request signal.Request) {
	s.answering = true
	switch request.Method {
	case bye:
		t.answerStatus(signal.OK)
		if handler, ok := s.handler.(signal.PartingHandler); ok {
			handler.Parting(request.Content)
		}
		s.endedBy(signal.HungUp)
	case prack:
		s.receivePrack(t, request)
	case signal.Invite, signal.Update:
		s.receiveChange(t, request)
	case signal.Info, signal.Message:
		t.answer(final(s.handler.Modified(request)))
	case signal.Refer:
		if report := s.dialog.answerRefer(t, request); report != nil {
			s.enqueue(&modification{request: signal.Request{Method: notify}, dress: report})
		}
	case signal.Subscribe, notify:
		t.answerStatus(signal.BadEvent)
	default:
		t.answerStatus(signal.MethodNotAllowed)
	}
	s.answering = false
	if s.incoming != nil {
		s.releaseResponses()
	}
	s.advance()
}

// receiveChange takes a re-INVITE, an UPDATE, or a PRACK with an offer.
func (s *session) receiveChange(t *serverTransaction, request signal.Request) {
	isInvite := request.Method == signal.Invite
	if isInvite && s.unacked != nil && !s.unacked.offered {
		s.acknowledged(nil) // the peer would not send this without having had our 2xx
	}
	if response, clashes := s.clash(&request); clashes {
		t.answer(response)
		return
	}
	if s.stack.refusesInterval(t) || s.refusesOffer(t, request.Media) {
		return
	}
	response := final(s.handler.Modified(request))
	if !response.Status.Success() || s.phase == closed {
		t.answer(response)
		return
	}
	if isInvite || request.Media != nil {
		response.Media = cmp.Or(response.Media, s.media.current)
	} else {
		response.Media = nil
	}
	s.dialog.remoteMedia = cmp.Or(request.Media, s.dialog.remoteMedia)
	if t.request.method != prack {
		s.retarget(t)
	}
	s.accept(t, &response, request.Media == nil)
}

// retarget lets a request of ours that is still being repeated follow the peer,
// since its timeout at the old address would end the session.
func (s *session) retarget(t *serverTransaction) {
	s.dialog.retarget(t)
	if len(s.queue) > 0 && s.queue[0].exchange != nil {
		pending := s.queue[0].exchange.transaction
		if flow := s.dialog.nextHop(); isLossy(flow) && isLossy(pending.flow) {
			pending.flow = flow
		}
	}
}

// clash refuses an offer while another is open (RFC 3261 14.2, RFC 3311 5.2).
func (s *session) clash(request *signal.Request) (signal.Response, bool) {
	isInvite := request.Method == signal.Invite
	firstIsOpen := s.phase == early && (isInvite || !s.negotiated)
	switch {
	case !isInvite && request.Media == nil:
	case s.offerPending(), firstIsOpen && s.outgoing != nil:
		return signal.Refusal(requestPending), true
	case firstIsOpen:
		wait := time.Second * time.Duration(1+s.stack.random.IntN(int(longestOverlapWait/time.Second)))
		return signal.Response{Status: signal.ServerError, RetryAfter: wait}, true
	}
	return signal.Response{}, false
}
