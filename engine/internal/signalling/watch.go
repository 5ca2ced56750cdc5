package signalling

import (
	"strings"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
)

// watch is the subscriber's side of RFC 6665.
type watch struct {
	dialog  *dialog
	request signal.Request
	// handler is nil once the rules are to hear nothing more.
	handler      signal.WatchHandler
	established  bool
	notified     bool
	unsubscribed bool
	closed       bool
	refresh      clock.Timer
	// silence is the wait for the first NOTIFY or the last (timer N).
	silence clock.Timer
}

// Subscribe implements signal.Agent.
func (s *Stack) Subscribe(to signal.Target, request signal.Request, handler signal.WatchHandler) signal.Watch {
	w := &watch{dialog: s.newDialog(to, &request), request: request, handler: handler}
	s.watches[w.dialog.dialogKey] = w
	w.subscribe()
	return w
}

func (w *watch) subscribe() {
	d, request := w.dialog, w.request
	d.send(signal.Subscribe, func(m *Message, flow signal.Flow) {
		m.add("Contact", d.contact(flow))
		if mediaType, known := eventTypes[request.Event]; known {
			m.add("Accept", mediaType+", "+body.InfoType+", "+mixedType)
		}
		d.stack.encodeRequest(m, &request, contentParts(&request.Content))
	}, w.hear)
}

func (w *watch) hear(r reply) {
	shortest := parseSeconds(r.get("Min-Expires"))
	switch {
	case w.closed || r.status.Provisional():
	case r.status == signal.IntervalTooBrief && w.handler != nil && shortest.After > w.request.Expires.After:
		w.request.Expires = shortest
		w.subscribe()
	case !r.status.Success():
		w.lapse()
	default:
		if !w.established {
			w.dialog.establish(r)
		}
		w.established = true
		if !w.notified {
			w.awaitNotify()
		}
		life := defaultSubscription
		if granted := parseSeconds(r.get("Expires")); granted.Given {
			life = granted.After
		} else if w.request.Expires.Given {
			life = w.request.Expires.After
		}
		w.keepFor(life)
	}
}

func (w *watch) awaitNotify() { w.dialog.stack.clock.Start(&w.silence, transactionTimeout, w.lapse) }

// keepFor refreshes the subscription in good time, unless it is unwanted.
func (w *watch) keepFor(life time.Duration) {
	w.refresh.Stop()
	switch {
	case w.handler == nil:
		w.unsubscribe()
	case life == 0:
		w.awaitNotify()
	case life < signal.Forever:
		w.dialog.stack.clock.Start(&w.refresh, life/2, w.subscribe)
	}
}

// End implements signal.Watch.
func (w *watch) End() {
	w.handler = nil
	w.unsubscribe()
}

func (w *watch) unsubscribe() {
	if w.closed || !w.established || w.unsubscribed {
		return
	}
	w.unsubscribed = true
	w.refresh.Stop()
	w.request.Expires = signal.ExpiresIn(0)
	w.subscribe()
	w.awaitNotify()
}

func (w *watch) close() {
	w.closed = true
	w.refresh.Stop()
	w.silence.Stop()
	delete(w.dialog.stack.watches, w.dialog.dialogKey)
}

func (w *watch) lapse() {
	w.close()
	if handler := w.handler; handler != nil {
		w.handler = nil
		handler.Lapsed()
	}
}

// dialogWith takes any tag at first, since a NOTIFY may overtake the 200.
func (w *watch) dialogWith(remoteTag string) *dialog {
	if w.established && w.dialog.remoteTag != remoteTag {
		return nil
	}
	return w.dialog
}

func (w *watch) receive(t *serverTransaction, request signal.Request) {
	switch {
	case request.Method != notify:
		t.answerStatus(signal.MethodNotAllowed)
	case request.Event != w.request.Event:
		t.answerStatus(signal.BadEvent)
	default:
		t.answerStatus(signal.OK)
		w.receiveNotify(t, request.Content)
	}
}

func (w *watch) receiveNotify(t *serverTransaction, content signal.Content) {
	if !w.established {
		w.dialog.remoteTag = t.request.from.tag()
		w.dialog.target.Route = routesOf(t.request, "Record-Route")
	}
	w.dialog.retarget(t)
	w.established, w.notified = true, true
	if !w.unsubscribed {
		w.silence.Stop()
	}
	state, p := cutParams(strings.ToLower(t.request.get("Subscription-State")))
	if state == "terminated" {
		w.close()
	} else if left := parseSeconds(p.get("expires")); left.Given || w.handler == nil {
		w.keepFor(left.After)
	}
	if w.handler != nil && (state == "active" || len(contentParts(&content)) > 0) {
		w.handler.Notified(content)
	}
	if w.closed {
		w.lapse()
	}
}
