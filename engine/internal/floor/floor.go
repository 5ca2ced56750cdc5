// Package floor decides who may talk (TS 24.380). It holds a call's floor
// control server, a client's floor participant, and the call control of a
// pre-established session. They do no I/O: messages and the clock go in, and
// messages come out through a host.
package floor

import (
	"time"

	"edged/engine/internal/clock"
	"edged/engine/settings"
)

// crossing is how long a packet may trail one that was sent after it. Voice and
// floor control use different ports, so they overtake each other.
const crossing = 200 * time.Millisecond

// repeater sends a message until it is stopped: one of the standard's timers
// with its counter.
type repeater struct {
	timer  clock.Timer
	clock  *clock.Clock
	rule   settings.Repeat
	sent   int
	send   func()
	giveUp func()
}

// start sends now. giveUp, which may be nil, is called one interval after the
// last send.
func (r *repeater) start(c *clock.Clock, rule settings.Repeat, send, giveUp func()) {
	r.follow(c, rule, send, giveUp)
	send()
}

// follow is start for a message that has been sent once by other means.
func (r *repeater) follow(c *clock.Clock, rule settings.Repeat, send, giveUp func()) {
	r.stop()
	*r = repeater{clock: c, rule: rule, sent: 1, send: send, giveUp: giveUp}
	r.wait()
}

func (r *repeater) wait() {
	if r.sent < r.rule.Sends || r.giveUp != nil {
		r.clock.Start(&r.timer, r.rule.Interval, r.again)
	}
}

// again takes the next step without waiting for it.
func (r *repeater) again() {
	r.stop()
	if r.sent >= r.rule.Sends {
		r.giveUp()
		return
	}
	r.sent++
	r.wait()
	r.send()
}

func (r *repeater) stop() { r.timer.Stop() }
