package private

import (
	"time"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// A party that has crashed or lost its link sends no BYE, and the other would talk
// to nobody until the session timer ran out. This file finds that out.

// checkWait has room for five sendings of a request.
const checkInterval, checkWait = 10 * time.Second, 8 * time.Second

// supervise keeps checking a party that is beyond a peer.
func (l *leg) supervise() {
	if l.Peer == nil || l.call.over {
		return
	}
	clock := l.call.f.Clock
	clock.Start(&l.check, checkInterval, func() {
		clock.Start(&l.check, checkWait, func() { l.Ended(signal.Vanished) })
		l.session.Modify(signal.Request{Method: signal.Update}, func(signal.Response) { l.supervise() })
	})
}

// Doubt checks the calls of a user one of whose devices has come or gone.
func (f *Calls) Doubt(user settings.ID) {
	for _, c := range f.calls {
		for _, l := range c.legs() {
			if c.callee != nil && l.ID == user {
				l.session.Modify(signal.Request{Method: signal.Update}, nil)
			}
		}
	}
}

// breakOff ends a call that neither user has hung up.
func (c *call) breakOff(why string) {
	c.broken = why
	c.release("", why)
}

// parting is the body of a BYE. It says when an emergency call was broken off, so
// that whoever raised it can call again.
func (c *call) parting(reason body.ReleaseReason) signal.Content {
	if c.raiser != nil && c.broken != "" {
		return signal.BrokenOff(c.broken)
	}
	return signal.Because(reason)
}
