package floor

import (
	"cmp"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// Urgency ranks a request before its priority does. Call control sets it, since
// a packet's indicator bits prove nothing.
type Urgency uint8

// The urgencies, lowest first.
const (
	Routine Urgency = iota
	Peril
	Emergency
)

// Talker is somebody who has the floor or waits for it.
type Talker struct {
	Leg route.LegID
	// Via is the host's leg that the talker's voice comes by: Leg itself, or a
	// gateway's.
	Via      route.LegID
	User     settings.ID
	Priority uint8
}

// claim is a request that has come to the arbiter.
type claim struct {
	Talker
	urgency    Urgency
	mayPreEmpt bool
	mayQueue   bool
	ssrc       uint32

	arrival uint64
	// waited is set once the claim has been left in the queue.
	waited bool
	// displaces is the burst that was revoked to make room for the claim.
	displaces *burst
}

// burst is a claim that was granted.
type burst struct {
	*claim
	// overriding marks the second talker of a dual floor.
	overriding bool
	revoked    mcpt.RevokeCause // 0 until it is
	ended      bool

	talkLimit  time.Duration
	endOfMedia clock.Timer // T1, T11
	stopTalk   clock.Timer // T2, T12
	grace      clock.Timer // T3
}

func (b *burst) timeLeft() time.Duration {
	if b.stopTalk.Running() {
		return b.stopTalk.Left()
	}
	return b.talkLimit
}

func (b *burst) stopTimers() {
	b.endOfMedia.Stop()
	b.stopTalk.Stop()
	b.grace.Stop()
}

func (c *claim) preEmpts(other *claim) bool {
	if c.urgency != other.urgency {
		return c.urgency > other.urgency
	}
	return c.mayPreEmpt && c.Priority > other.Priority
}

// cutsIn is preEmpts for an audio cut-in group.
func (c *claim) cutsIn(other *claim) bool {
	return c.preEmpts(other) || c.urgency == other.urgency && c.urgency != Emergency
}

// privileged claims wait even where there is no queue, or no room in it.
func (c *claim) privileged() bool { return c.urgency == Emergency || c.displaces != nil }

// queueOrder puts a claim for which the floor is being cleared at the head of
// its urgency (TS 24.380 6.3.4.4.7).
func queueOrder(a, b *claim) int {
	return cmp.Or(
		cmp.Compare(b.urgency, a.urgency),
		trueFirst(a.displaces != nil, b.displaces != nil),
		cmp.Compare(b.Priority, a.Priority),
		cmp.Compare(a.arrival, b.arrival),
	)
}

// victimOrder puts first the talker whose loss costs least.
func victimOrder(a, b *burst) int {
	return cmp.Or(
		trueFirst(a.revoked != 0, b.revoked != 0),
		cmp.Compare(a.urgency, b.urgency),
		cmp.Compare(a.Priority, b.Priority),
	)
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}
