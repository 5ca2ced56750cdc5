package signalling

import (
	"cmp"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
)

const (
	maxRetries = 8
	// longestOverlapWait is the most Retry-After that stands for "an earlier
	// request is still open" (RFC 3261 14.2).
	longestOverlapWait = 10 * time.Second
)

// modification is a request of ours in a session.
type modification struct {
	request signal.Request
	// dress is set for a request that the rules know nothing of.
	dress dresser
	done  func(signal.Response)

	exchange *exchange // set while it is under way
	retries  int
	pause    clock.Timer // before a retry
	deadline clock.Timer // a provisional response stops an INVITE's own
}

func changesSession(method signal.Method) bool {
	return method == signal.Invite || method == signal.Update
}

func (c *modification) offers() bool {
	return c.request.Method == signal.Invite || c.request.Method == signal.Update && c.request.Media != nil
}

// Modify implements signal.Session.
func (s *session) Modify(request signal.Request, done func(signal.Response)) {
	s.enqueue(&modification{request: request, done: done})
}

func (s *session) enqueue(c *modification) {
	if s.phase != closed && !s.ending {
		s.queue = append(s.queue, c)
		s.advance()
	}
}

func (s *session) dropQueue() {
	if len(s.queue) > 0 {
		c := s.queue[0]
		c.pause.Stop()
		c.deadline.Stop()
		if c.exchange != nil {
			c.exchange.transaction.cancel()
		}
	}
	s.queue = nil
}

// offerPending reports whether an offer of ours awaits its answer.
func (s *session) offerPending() bool {
	return s.unacked != nil && s.unacked.offered || len(s.queue) > 0 && s.queue[0].exchange != nil && s.queue[0].offers()
}

func (s *session) maySend(c *modification) bool {
	switch {
	case c.exchange != nil || c.pause.Running() || s.unacked != nil:
		return false
	case s.phase == established:
		return true
	case c.request.Method != signal.Update || c.offers() && !s.negotiated:
		return false
	case s.incoming != nil:
		return s.incoming.ringing && !s.incoming.awaitsPrack()
	}
	return s.dialog.remoteTag != "" && s.pracks == 0
}

func (s *session) sendNext() {
	if len(s.queue) == 0 || !s.maySend(s.queue[0]) {
		return
	}
	c, d := s.queue[0], s.dialog
	request := c.request
	if request.Method == signal.Invite {
		request.Media = cmp.Or(request.Media, s.media.current)
		d.remoteRSeq = 0
		s.stack.clock.Start(&c.deadline, transactionTimeout, s.vanish)
	}
	if request.Media != nil && c.offers() {
		request.Media = s.describe(request.Media)
	}
	d.focus = cmp.Or(request.Focus, d.focus)
	acks := acknowledgements{}
	c.exchange = d.send(request.Method, func(m *Message, flow signal.Flow) {
		switch {
		case c.dress != nil:
			c.dress(m, flow)
		case changesSession(request.Method):
			s.dressChange(m, flow, &request)
		default:
			s.stack.encodeRequest(m, &request, contentParts(&request.Content))
		}
	}, func(r reply) {
		if r.status.Success() && changesSession(request.Method) {
			if acks.repeat(s.stack, r) || len(acks) > 0 {
				return
			}
			d.retargetFromResponse(r)
			if request.Method == signal.Invite {
				acks.send(d, r)
			}
		}
		if len(s.queue) > 0 && s.queue[0] == c && c.exchange != nil {
			s.hearModification(c, &request, r)
		}
	})
}

// hearModification takes a response to sent, which is c as it went out.
func (s *session) hearModification(c *modification, sent *signal.Request, r reply) {
	response := s.stack.decodeResponse(r)
	if r.status.Provisional() {
		if reliable, fresh := s.sendPrack(s.dialog, r); reliable && fresh {
			s.dialog.remoteMedia = cmp.Or(response.Media, s.dialog.remoteMedia)
		}
		return
	}
	c.exchange = nil
	c.deadline.Stop()
	// A failed NOTIFY ends only its subscription, and an early dialog's fate is
	// the first INVITE's.
	if r.dialogGone() && s.phase == established && sent.Method != notify {
		s.vanish()
		return
	}
	if wait, again := s.retryAfter(c, r, &response); again {
		c.retries++
		s.stack.clock.Start(&c.pause, wait, s.advance)
		return
	}
	s.queue = s.queue[1:]
	if r.status.Success() && c.offers() {
		s.media.current = sent.Media
		response.Media = cmp.Or(response.Media, s.dialog.remoteMedia)
		s.dialog.remoteMedia = response.Media
		s.guardMedia()
	}
	if r.status.Success() && changesSession(sent.Method) && s.phase == established {
		s.takeTimer(r.Message)
	}
	if c.done != nil && !s.ending {
		c.done(response)
	}
	s.advance()
}

// retryAfter says whether, and how soon, a refused request is worth sending again.
func (s *session) retryAfter(c *modification, r reply, response *signal.Response) (time.Duration, bool) {
	const step = 10 * time.Millisecond
	switch {
	case !changesSession(c.request.Method) || c.retries == maxRetries:
		return 0, false
	case r.status == requestPending && s.outgoing != nil: // RFC 3261 14.1
		return step * time.Duration(210+s.stack.random.IntN(191)), true
	case r.status == requestPending:
		return step * time.Duration(s.stack.random.IntN(201)), true
	case r.status == signal.ServerError:
		return response.RetryAfter, c.retries == 0 && r.get("Retry-After") != "" && response.RetryAfter <= longestOverlapWait
	}
	return 0, s.timer.raise(r)
}
