package signalling

import (
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
)

// defaultSubscription is the life of one that names none.
const defaultSubscription = time.Hour

// subscription is the notifier's side of RFC 6665.
type subscription struct {
	dialog *dialog
	// first is the SUBSCRIBE that the rules have yet to answer.
	first *serverTransaction
	event string // as the subscriber spelled it, with any id
	limit time.Duration
	state func() signal.Content
	ended func()

	active    bool
	changed   bool
	notifying bool
	// leaving means that the next NOTIFY is the last.
	leaving bool
	due     clock.Timer // of the next NOTIFY
	expiry  clock.Timer
}

func (s *Stack) serveSubscribe(t *serverTransaction, request signal.Request) {
	asked := &subscription{dialog: s.acceptDialog(t, &request), first: t, event: t.request.get("Event")}
	s.config.Service.Subscribed(request, asked)
	asked.Reject(signal.Refusal(signal.ServerError)) // unless the rules have answered
}

// Accept implements signal.Subscription.
func (s *subscription) Accept(limit time.Duration, state func() signal.Content, ended func()) {
	t := s.first
	if t == nil {
		return
	}
	s.first, s.limit, s.state, s.ended, s.active = nil, limit, state, ended, true
	s.dialog.stack.subscriptions[s.dialog.dialogKey] = s
	s.grant(t)
}

// Reject implements signal.Subscription.
func (s *subscription) Reject(response signal.Response) {
	if t := s.first; t != nil {
		s.first = nil
		t.answer(response)
	}
}

func (s *subscription) grant(t *serverTransaction) {
	life := defaultSubscription
	if asked := parseSeconds(t.request.get("Expires")); asked.Given {
		life = asked.After
	}
	life = min(life, s.limit)
	t.send(s.dialog.response(t, &signal.Response{Status: signal.OK, Expires: signal.ExpiresIn(life)}))
	s.leaving = life <= 0
	s.expiry.Stop()
	if !s.leaving && life < signal.Forever {
		s.dialog.stack.clock.Start(&s.expiry, life, func() {
			s.leaving = true
			s.Changed()
		})
	}
	s.Changed()
}

// Changed implements signal.Subscription.
func (s *subscription) Changed() {
	s.changed = true
	if s.active && !s.notifying && !s.due.Running() {
		s.dialog.stack.clock.Start(&s.due, 0, s.notifyState)
	}
}

func (s *subscription) notifyState() {
	content := s.state()
	s.changed = false
	s.due.Stop()
	switch {
	case !s.active:
	case s.leaving:
		s.close()
		s.notify("terminated;reason=timeout", &content)
		s.ended()
	case s.expiry.Running():
		s.notify("active;expires="+formatSeconds(s.expiry.Left()), &content)
	default:
		s.notify("active;expires="+formatSeconds(signal.Forever), &content)
	}
}

func (s *subscription) notify(state string, content *signal.Content) {
	s.notifying = true
	s.dialog.send(notify, func(m *Message, flow signal.Flow) {
		m.add("Contact", s.dialog.contact(flow))
		m.add("Event", s.event)
		m.add("Subscription-State", state)
		m.setBody(contentParts(content))
	}, s.hearNotify)
}

func (s *subscription) hearNotify(r reply) {
	if !s.active || r.status.Provisional() {
		return
	}
	s.notifying = false
	if !r.status.Success() {
		s.close()
		s.ended()
	} else if s.changed {
		s.Changed()
	}
}

// End implements signal.Subscription.
func (s *subscription) End() {
	if s.active {
		s.close()
		s.notify("terminated;reason=noresource", &signal.Content{})
	}
}

func (s *subscription) close() {
	s.active = false
	s.due.Stop()
	s.expiry.Stop()
	delete(s.dialog.stack.subscriptions, s.dialog.dialogKey)
}

func (s *subscription) dialogWith(remoteTag string) *dialog {
	if s.dialog.remoteTag != remoteTag {
		return nil
	}
	return s.dialog
}

func (s *subscription) receive(t *serverTransaction, request signal.Request) {
	switch {
	case request.Method != signal.Subscribe:
		t.answerStatus(signal.MethodNotAllowed)
	case request.Event != eventOf(s.event):
		t.answerStatus(signal.BadEvent)
	default:
		s.dialog.retarget(t)
		s.grant(t)
	}
}
