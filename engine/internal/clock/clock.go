// Package clock is the only time that the rules know. It never looks at a real
// clock: its owner says what time it is and asks when to come back, so an hour
// passes in a test as fast as its timers run. It is for one goroutine.
package clock

import (
	"container/heap"
	"time"

	"edged/engine/settings"
)

// Clock holds the time and the running timers. The zero value is ready.
type Clock struct {
	now     time.Duration
	timers  timerHeap
	started uint64
}

// Timer is a deadline. The zero value is stopped. Do not copy a running one.
type Timer struct {
	clock *Clock // nil when stopped
	due   time.Duration
	order uint64 // equal deadlines fire in the order they were set
	index int
	fire  func()
}

// Now is the time since the clock began.
func (c *Clock) Now() time.Duration { return c.now }

// Start sets t, running or not, to call fire after d. At settings.Never it only
// stops t.
func (c *Clock) Start(t *Timer, d time.Duration, fire func()) {
	t.Stop()
	if d >= settings.Never-c.now {
		return
	}
	c.started++
	*t = Timer{clock: c, due: c.now + max(d, 0), order: c.started, fire: fire}
	heap.Push(&c.timers, t)
}

// Soon calls fire once the present event has been handled in full.
func (c *Clock) Soon(fire func()) { c.Start(new(Timer), 0, fire) }

// Advance moves the time forward to now, and fires each timer on the way at its
// own deadline.
func (c *Clock) Advance(now time.Duration) {
	for len(c.timers) > 0 && c.timers[0].due <= now {
		t := c.timers[0]
		fire := t.fire
		c.now = t.due
		t.Stop()
		fire()
	}
	c.now = max(c.now, now)
}

// Drain fires what is due at once and then calls settle, until settle leaves
// nothing due.
func (c *Clock) Drain(settle func()) {
	for {
		c.Advance(c.now)
		settle()
		if due, ok := c.Next(); !ok || due > c.now {
			return
		}
	}
}

// Next returns the earliest deadline, if there is one.
func (c *Clock) Next() (time.Duration, bool) {
	if len(c.timers) == 0 {
		return 0, false
	}
	return c.timers[0].due, true
}

// Pending counts the running timers.
func (c *Clock) Pending() int { return len(c.timers) }

// Stop keeps t from firing.
func (t *Timer) Stop() {
	if t.clock != nil {
		heap.Remove(&t.clock.timers, t.index)
		*t = Timer{}
	}
}

// Running reports whether t is set and has yet to fire.
func (t *Timer) Running() bool { return t.clock != nil }

// Left is the time until t fires, or 0 if it is stopped.
func (t *Timer) Left() time.Duration {
	if t.clock == nil {
		return 0
	}
	return t.due - t.clock.now
}

type timerHeap []*Timer

func (h timerHeap) Len() int { return len(h) }

func (h timerHeap) Less(i, j int) bool {
	if h[i].due != h[j].due {
		return h[i].due < h[j].due
	}
	return h[i].order < h[j].order
}

func (h timerHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *timerHeap) Push(x any) {
	t := x.(*Timer)
	t.index = len(*h)
	*h = append(*h, t)
}

func (h *timerHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return t
}
