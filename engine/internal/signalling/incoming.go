package signalling

import (
	"cmp"
	"strings"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
)

// incomingInvite is the peer's first INVITE.
type incomingInvite struct {
	transaction *serverTransaction
	hasOffer    bool
	// ringing says that a provisional response has made an early dialog.
	ringing bool
	// decided says that the rules have given their final response.
	decided bool
	// held are the responses that wait behind a reliable one (RFC 3262 3).
	held []signal.Response

	rseq uint32
	// described says that the latest reliable response has our description.
	described     bool
	repeat        repeater
	prackDeadline clock.Timer
}

func (in *incomingInvite) awaitsPrack() bool { return in.prackDeadline.Running() }

func (in *incomingInvite) stopAwaitingPrack() {
	in.repeat.Stop()
	in.prackDeadline.Stop()
}

func (in *incomingInvite) refuse(response signal.Response) {
	in.stopAwaitingPrack()
	in.decided, in.held = true, nil
	in.transaction.answer(response)
}

func (s *Stack) serveInvite(t *serverTransaction, request signal.Request) {
	if s.refusesInterval(t) {
		return
	}
	invited := s.newSession(s.acceptDialog(t, &request), deaf{})
	invited.dialog.remoteMedia = request.Media
	if invited.refusesOffer(t, request.Media) {
		delete(s.sessions, invited.dialog.dialogKey)
		return
	}
	invited.guardMedia()
	invited.timer.learn(t.request)
	in := &incomingInvite{transaction: t, hasOffer: request.Media != nil, rseq: s.random.Uint32N(1 << 30)}
	invited.incoming = in
	t.onCancel = func() { invited.endedBy(signal.Cancelled) }
	s.config.Service.Invited(request, invited)
	switch {
	case !in.decided && invited.handler == (deaf{}):
		invited.close(signal.ServerError)
	case t.last == nil:
		t.answerStatus(trying)
	}
}

// Handle implements signal.Incoming.
func (s *session) Handle(handler signal.SessionHandler) {
	if s.phase != closed && !s.ending {
		s.handler = handler
	}
}

// Respond implements signal.Incoming.
func (s *session) Respond(response signal.Response) {
	in := s.incoming
	switch {
	case in == nil || in.decided || s.ending:
	case response.Status >= 300:
		in.refuse(response)
		s.phase = closed
		s.close(response.Status)
	default:
		in.decided = response.Status.Success()
		in.held = append(in.held, response)
		s.releaseResponses()
		s.advance()
	}
}

func (s *session) releaseResponses() {
	in := s.incoming
	for len(in.held) > 0 && !in.awaitsPrack() && !s.answering && !s.ending {
		response := in.held[0]
		in.held = in.held[1:]
		if response.Status.Provisional() {
			s.sendProvisional(&response)
			continue
		}
		response.Media = cmp.Or(response.Media, s.media.current)
		if s.negotiated {
			response.Media = nil
		}
		s.phase, s.negotiated = established, true
		s.accept(in.transaction, &response, !in.hasOffer && response.Media != nil)
	}
}

func (s *session) sendProvisional(response *signal.Response) {
	in, t := s.incoming, s.incoming.transaction
	if response.Status <= trying {
		t.answerStatus(trying)
		return
	}
	reliable := t.request.lists("Require", "100rel") || response.Media != nil && t.request.supports("100rel")
	if s.negotiated {
		response.Media = nil
	} else if response.Media != nil {
		response.Media = s.describe(response.Media)
		s.media.current = response.Media
	}
	m := s.dialog.response(t, response)
	s.stack.addCapabilities(m)
	if reliable {
		in.rseq++
		in.described = response.Media != nil
		m.add("Require", "100rel")
		m.add("RSeq", formatNumber(in.rseq))
		in.repeat.start(s.stack.clock, transactionTimeout, func() { t.transmit(m) })
		s.stack.clock.Start(&in.prackDeadline, transactionTimeout, s.vanish)
	}
	in.ringing = true
	t.send(m)
}

// acknowledgedBy reports whether a PRACK is for the response that awaits one.
func (in *incomingInvite) acknowledgedBy(m *Message) bool {
	words := strings.Fields(m.get("RAck"))
	rseq, _ := parseNumber(firstOf(words))
	if !in.awaitsPrack() || rseq != in.rseq {
		return false
	}
	seq, method := parseSequence(strings.Join(words[1:], " "))
	return seq == in.transaction.request.seq && method == signal.Invite
}

func (s *session) receivePrack(t *serverTransaction, request signal.Request) {
	in := s.incoming
	if in == nil || !in.acknowledgedBy(t.request) {
		t.answerStatus(signal.NoSuchDialog)
		return
	}
	in.stopAwaitingPrack()
	s.negotiated = s.negotiated || in.described
	switch {
	case request.Media == nil || !s.negotiated:
		t.answerStatus(signal.OK)
	case in.described && !in.hasOffer:
		t.answerStatus(signal.OK)
		s.dialog.remoteMedia = request.Media
		s.guardMedia()
		s.handler.Renegotiated(request.Media)
	default:
		request.Method = signal.Update
		s.receiveChange(t, request)
	}
}
