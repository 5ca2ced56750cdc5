package floor

import (
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// arbiter is the general floor control machine (TS 24.380 6.3.4, 6.3.6). It
// knows claims, and nothing of members or of what they are sent. A caller makes
// its changes and then calls settle, which decides and reports once.
type arbiter struct {
	clock  *clock.Clock
	timers settings.Floor
	group  *settings.Group
	report func(outcome)

	talkers  []*burst // in the order of their grants
	queue    []*claim
	arrivals uint64
	outcome  outcome
	// passive leaves every decision to a controlling function.
	passive bool
}

// outcome is what one event led to.
type outcome struct {
	granted, revoked, ended []*burst
	// promoted was overriding, and is now the ordinary holder.
	promoted *burst
	denied   []denial
}

type denial struct {
	*claim
	cause mcpt.DenyCause
}

func (a *arbiter) burstOf(leg route.LegID) *burst {
	for _, b := range a.talkers {
		if b.Leg == leg {
			return b
		}
	}
	return nil
}

// waiting returns leg's place in the queue, from 1, and its claim; or 0 and nil.
func (a *arbiter) waiting(leg route.LegID) (int, *claim) {
	for i, c := range a.queue {
		if c.Leg == leg {
			return i + 1, c
		}
	}
	return 0, nil
}

// claimOf returns leg's claim, whether it was granted or waits; or nil.
func (a *arbiter) claimOf(leg route.LegID) *claim {
	if b := a.burstOf(leg); b != nil {
		return b.claim
	}
	_, c := a.waiting(leg)
	return c
}

// submit enters a claim, in place of any that its leg had waiting.
func (a *arbiter) submit(c *claim) {
	if _, old := a.waiting(c.Leg); old != nil {
		c.waited = true
		a.dequeue(old)
	}
	a.arrivals++
	c.arrival = a.arrivals
	a.queue = append(a.queue, c)
}

// withdraw ends leg's burst, or takes its claim out of the queue.
func (a *arbiter) withdraw(leg route.LegID) {
	if b := a.burstOf(leg); b != nil {
		a.end(b)
	} else if _, c := a.waiting(leg); c != nil {
		a.dequeue(c)
	}
}

// setUrgency re-ranks what leg has claimed. A talker who raises an emergency
// gets the whole talk time for it.
func (a *arbiter) setUrgency(leg route.LegID, urgency Urgency) {
	if b := a.burstOf(leg); b != nil {
		if urgency == Emergency && b.urgency != Emergency {
			b.stopTalk.Stop()
		}
		b.urgency = urgency
	} else if _, c := a.waiting(leg); c != nil {
		c.urgency = urgency
	}
}

// heard notes a talker's voice.
func (a *arbiter) heard(b *burst) {
	a.awaitVoice(b)
	if b.revoked == 0 && !b.stopTalk.Running() && !a.passive {
		a.after(&b.stopTalk, b.talkLimit, func() { a.revoke(b, mcpt.RevokeTooLong, a.grace()) })
	}
}

func (a *arbiter) settle() {
	if !a.passive {
		for a.step() {
		}
		a.trimQueue()
	}
	done := a.outcome
	a.outcome = outcome{}
	a.report(done)
}

// step makes one decision, and reports whether there was one to make.
func (a *arbiter) step() bool {
	slices.SortFunc(a.queue, queueOrder)
	if len(a.queue) > 0 && len(a.talkers) < a.capacity() {
		a.grant(a.queue[0])
		return true
	}
	for _, c := range a.queue {
		if c.displaces != nil && c.displaces.ended {
			c.displaces = nil
			return true
		}
		if a.preEmpt(c) {
			return true
		}
	}
	return false
}

// capacity does not count the override of a dual floor.
func (a *arbiter) capacity() int {
	if a.group.FloorMode == settings.MultiTalker {
		return max(1, a.group.MaxTalkers)
	}
	return 1
}

// preEmpt makes room for c on a full floor, if c has the right.
func (a *arbiter) preEmpt(c *claim) bool {
	if a.group.FloorMode == settings.DualFloor {
		if !c.preEmpts(a.talkers[len(a.talkers)-1].claim) {
			return false
		}
		if len(a.talkers) == 1 {
			a.grant(c)
			return true
		}
	}
	atOnce := c.urgency == Emergency || a.grace() == 0
	if c.displaces != nil && !atOnce {
		return false
	}
	victim := a.victim(c)
	if victim == nil {
		return false
	}
	if atOnce {
		a.revoke(victim, mcpt.RevokePreEmpted, 0)
		a.grant(c)
		return true
	}
	if rival := a.successor(victim); rival != nil {
		rival.displaces = nil
	}
	c.displaces = victim
	a.revoke(victim, mcpt.RevokePreEmpted, a.grace())
	return true
}

func (a *arbiter) victim(c *claim) *burst {
	beats := c.preEmpts
	if a.group.FloorMode == settings.CutIn {
		beats = c.cutsIn
	}
	var victim *burst
	for _, b := range a.talkers {
		rival := a.successor(b)
		if beats(b.claim) && (rival == nil || rival == c || beats(rival)) && (victim == nil || victimOrder(b, victim) < 0) {
			victim = b
		}
	}
	return victim
}

func (a *arbiter) successor(b *burst) *claim {
	for _, c := range a.queue {
		if c.displaces == b {
			return c
		}
	}
	return nil
}

// trimQueue refuses the claims that were not granted and may not wait.
func (a *arbiter) trimQueue() {
	for _, c := range slices.Clone(a.queue) {
		switch {
		case c.privileged():
		case !c.mayQueue:
			a.deny(c, mcpt.DenyTaken)
		case !c.waited && len(a.queue) > a.group.QueueLimit:
			a.deny(c, mcpt.DenyQueueFull)
		}
		c.waited = true
	}
}

func (a *arbiter) deny(c *claim, cause mcpt.DenyCause) {
	a.dequeue(c)
	a.outcome.denied = append(a.outcome.denied, denial{c, cause})
}

func (a *arbiter) dequeue(c *claim) {
	a.queue = slices.DeleteFunc(a.queue, func(other *claim) bool { return other == c })
}

func (a *arbiter) grant(c *claim) {
	a.dequeue(c)
	c.displaces = nil
	b := &burst{claim: c, talkLimit: a.group.MaxTalkTime}
	if a.group.FloorMode == settings.DualFloor && len(a.talkers) > 0 && !a.passive {
		b.overriding, b.talkLimit = true, a.timers.DualTalkTime
	}
	a.talkers = append(a.talkers, b)
	a.awaitVoice(b)
	a.outcome.granted = append(a.outcome.granted, b)
}

func (a *arbiter) awaitVoice(b *burst) {
	wait := a.timers.EndOfMedia
	if b.overriding {
		wait = a.timers.DualEndOfMedia
	}
	a.after(&b.endOfMedia, wait, func() { a.end(b) })
}

func (a *arbiter) grace() time.Duration {
	if a.group.FloorMode == settings.CutIn {
		return 0
	}
	return a.timers.RevokeGrace
}

// revoke tells a talker to stop. One who has been told keeps the first cause.
func (a *arbiter) revoke(b *burst, cause mcpt.RevokeCause, grace time.Duration) {
	if b.revoked == 0 {
		b.revoked = cause
		b.stopTimers()
		a.after(&b.grace, grace, func() { a.end(b) })
		a.outcome.revoked = append(a.outcome.revoked, b)
	}
	if grace == 0 {
		a.end(b)
	}
}

func (a *arbiter) end(b *burst) {
	b.ended = true
	b.stopTimers()
	a.talkers = slices.DeleteFunc(a.talkers, func(other *burst) bool { return other == b })
	a.outcome.ended = append(a.outcome.ended, b)
	if len(a.talkers) == 1 && a.talkers[0].overriding {
		a.talkers[0].overriding = false
		a.outcome.promoted = a.talkers[0]
	}
}

func (a *arbiter) after(t *clock.Timer, d time.Duration, change func()) {
	a.clock.Start(t, d, func() {
		change()
		a.settle()
	})
}

func (a *arbiter) close() {
	for _, b := range a.talkers {
		b.stopTimers()
	}
	a.talkers, a.queue = nil, nil
}
