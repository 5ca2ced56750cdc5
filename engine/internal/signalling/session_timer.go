package signalling

import (
	"strings"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
)

// sessionTimer finds a peer that has gone without a BYE (RFC 4028).
type sessionTimer struct {
	interval time.Duration // 0 without a timer
	// floor is the highest Min-SE that the path has asked for.
	floor        time.Duration
	weRefresh    bool
	allowsUpdate bool
	refresh      clock.Timer
	expiry       clock.Timer
}

// longestInterval is 0 if we ask for no timer.
func (s *Stack) longestInterval() time.Duration {
	if s.config.SessionInterval <= 0 || s.config.SessionInterval >= signal.Forever {
		return 0
	}
	return max(s.config.SessionInterval.Truncate(time.Second), time.Second)
}

func (s *Stack) shortestInterval() time.Duration {
	const standard = 90 * time.Second
	if longest := s.longestInterval(); longest > 0 {
		return min(longest, standard)
	}
	return standard
}

// refusesInterval answers a request that wants too many refreshes.
func (s *Stack) refusesInterval(t *serverTransaction) bool {
	asked := parseSeconds(t.request.get("Session-Expires"))
	refused := asked.Given && asked.After < s.shortestInterval() && t.request.supports("timer")
	if refused {
		t.answerStatus(sessionIntervalTooSmall)
	}
	return refused
}

func (t *sessionTimer) stop() {
	t.refresh.Stop()
	t.expiry.Stop()
}

// learn notes what a message says of the peer and the path.
func (t *sessionTimer) learn(m *Message) {
	t.floor = max(t.floor, parseSeconds(m.get("Min-SE")).After)
	if m.get("Allow") != "" {
		t.allowsUpdate = m.lists("Allow", string(signal.Update))
	}
}

// raise reports whether r is a 422 that a longer interval would satisfy.
func (t *sessionTimer) raise(r reply) bool {
	if r.status != sessionIntervalTooSmall {
		return false
	}
	t.learn(r.Message)
	return t.floor > parseSeconds(r.request.get("Session-Expires")).After
}

// askTimer adds the timer's headers to an INVITE or UPDATE of ours.
func (s *session) askTimer(m *Message) {
	t := &s.timer
	if t.interval == 0 && t.floor == 0 {
		return
	}
	value := formatSeconds(max(t.interval, t.floor))
	if t.expiry.Running() {
		value += refresherParam(t.weRefresh)
	}
	m.add("Session-Expires", value)
	if t.floor > 0 {
		m.add("Min-SE", formatSeconds(t.floor))
	}
}

func refresherParam(senderRefreshes bool) string {
	if senderRefreshes {
		return ";refresher=uac"
	}
	return ";refresher=uas"
}

func refresherOf(m *Message) string {
	_, p := cutParams(m.get("Session-Expires"))
	return strings.ToLower(p.get("refresher"))
}

// grantTimer settles the timer in our 2xx to request. Left to choose, we have
// the client refresh, as TS 24.379 does, or volunteer in its name.
func (s *session) grantTimer(request, response *Message, volunteer bool) {
	t := &s.timer
	t.learn(request)
	t.interval = s.stack.longestInterval()
	if asked := parseSeconds(request.get("Session-Expires")); asked.Given && (t.interval == 0 || asked.After < t.interval) {
		t.interval = max(asked.After, s.stack.shortestInterval())
	}
	if t.interval == 0 {
		t.stop()
		return
	}
	t.interval = max(t.interval, t.floor)
	refresher := refresherOf(request)
	t.weRefresh = !request.supports("timer") || refresher == "uas" || refresher != "uac" && (volunteer || s.stack.config.Client != nil)
	response.add("Session-Expires", formatSeconds(t.interval)+refresherParam(!t.weRefresh))
	if request.supports("timer") {
		response.add("Require", "timer")
	}
	s.restartTimer()
}

// takeTimer settles the timer from a 2xx. We refresh if the peer knows no timers.
func (s *session) takeTimer(response *Message) {
	t := &s.timer
	t.learn(response)
	granted := parseSeconds(response.get("Session-Expires"))
	t.weRefresh = !granted.Given || refresherOf(response) != "uas"
	if t.interval = s.stack.longestInterval(); granted.Given {
		t.interval = max(granted.After, s.stack.shortestInterval())
	}
	s.restartTimer()
}

func (s *session) restartTimer() {
	t, c := &s.timer, s.stack.clock
	t.stop()
	switch {
	case t.interval == 0:
	case t.weRefresh:
		c.Start(&t.refresh, t.interval/2, s.sendRefresh)
		c.Start(&t.expiry, t.interval, s.vanish)
	default:
		c.Start(&t.expiry, t.interval-min(transactionTimeout, t.interval/3), s.vanish)
	}
}

func (s *session) sendRefresh() {
	t := &s.timer
	method := signal.Invite
	if t.allowsUpdate {
		method = signal.Update
	}
	s.Modify(signal.Request{Method: method}, func(response signal.Response) {
		switch status := response.Status; {
		case status.Success():
			if method == signal.Invite && response.Media != nil {
				s.handler.Renegotiated(response.Media)
			}
		case method == signal.Update && (status == signal.MethodNotAllowed || status == notImplemented):
			t.allowsUpdate = false
			s.sendRefresh()
		case status < signal.ServerError || status == notImplemented:
			s.restartTimer() // a peer that refuses is still there
		case t.expiry.Left() > slowestRepeat:
			s.stack.clock.Start(&t.refresh, t.expiry.Left()/2, s.sendRefresh)
		}
	})
}
