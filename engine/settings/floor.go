package settings

import "time"

// Repeat is a message that is sent every Interval until it is answered, Sends
// times at most.
type Repeat struct {
	Interval time.Duration
	Sends    int
}

// Floor holds the timers and counters of TS 24.380 clause 11. T2 and T4 are a
// group's.
type Floor struct {
	EndOfMedia     time.Duration // T1
	RevokeGrace    time.Duration // T3
	RetryAfter     time.Duration // T9: the wait after talking for too long
	DualEndOfMedia time.Duration // T11
	DualTalkTime   time.Duration // T12
	Idle           Repeat        // T7, C7
	Revoke         Repeat        // T8; the limit is ours
	Granted        Repeat        // T20, C20
	Connect        Repeat        // T55, C55
	Disconnect     Repeat        // T56, C56

	// The participant's side.
	Release          Repeat        // T100, C100
	Request          Repeat        // T101, C101
	QueuePosition    Repeat        // T104, C104
	ClientEndOfMedia time.Duration // T103
	AcceptGrant      time.Duration // T132
}

// DefaultFloor has the standard's defaults where it gives any.
func DefaultFloor() Floor {
	const s = time.Second
	return Floor{
		EndOfMedia: 4 * s, RevokeGrace: 3 * s, RetryAfter: 5 * s, DualEndOfMedia: 4 * s, DualTalkTime: 30 * s,
		Idle: Repeat{s, 10}, Revoke: Repeat{s, 10}, Granted: Repeat{s, 3},
		Connect: Repeat{2 * s, 3}, Disconnect: Repeat{2 * s, 3},
		Release: Repeat{s, 3}, Request: Repeat{s, 3}, QueuePosition: Repeat{s, 3},
		ClientEndOfMedia: 4 * s, AcceptGrant: 2 * s,
	}
}
