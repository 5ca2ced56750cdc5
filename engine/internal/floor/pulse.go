package floor

import (
	"time"

	"edged/engine/internal/clock"
)

const (
	// A link that has been silent this long is asked for a sign of life. The idle
	// figure sets the link's cost, and how soon a change of address is noticed.
	idleSilence = 3500 * time.Millisecond
	busySilence = time.Second

	// pressPatience is the longest that a press waits for any sign of life. It
	// leaves the press time to be granted locally within a second.
	pressPatience = 900 * time.Millisecond
	// Enough pings go out early in that time for a slow, lossy link to answer one.
	pressPings    = 8
	pressInterval = 35 * time.Millisecond

	// With nobody waiting, a ping is repeated only once it is overdue. The slack
	// keeps a link's ordinary jitter from adding to its cost.
	checkPatience = 800 * time.Millisecond
	checkSlack    = 250 * time.Millisecond
	checkPings    = 8
	checkInterval = 80 * time.Millisecond
	// firstRoundTrip is assumed until one has been measured.
	firstRoundTrip = time.Second
)

// pulse tells a dead link from a slow one.
type pulse struct {
	clock      *clock.Clock
	ping, dead func()
	busy       func() bool

	next     clock.Timer
	deadline clock.Timer
	// pings counts those of the check that began at since. hurried says that a
	// press awaits the outcome.
	pings   int
	since   time.Duration
	hurried bool
	// timing says that the next pong answers the check, whatever else has come.
	timing bool

	// roundTrip and loss are running means over the checks that no press hurried.
	roundTrip time.Duration
	loss      float64
}

func newPulse(c *clock.Clock, ping func(), busy func() bool, dead func()) *pulse {
	p := &pulse{clock: c, ping: ping, busy: busy, dead: dead}
	c.Start(&p.next, 0, p.check)
	return p
}

func (p *pulse) check() {
	expected := p.roundTrip
	if expected == 0 {
		expected = firstRoundTrip
	}
	p.pings, p.since, p.timing = 0, p.clock.Now(), true
	p.clock.Start(&p.deadline, 2*expected+checkPatience, p.dead)
	p.send(expected+checkSlack, checkInterval, checkPings)
}

func (p *pulse) send(wait, interval time.Duration, left int) {
	p.pings++
	p.ping()
	if left > 1 {
		p.clock.Start(&p.next, wait, func() { p.send(interval, interval, left-1) })
	}
}

// hurry says that a request has just been sent, and somebody waits for its answer.
func (p *pulse) hurry() {
	if p.hurried {
		return
	}
	p.hurried, p.timing = true, false
	if !p.deadline.Running() || p.deadline.Left() > pressPatience {
		p.clock.Start(&p.deadline, pressPatience, p.dead)
	}
	p.clock.Start(&p.next, pressInterval, func() { p.send(pressInterval, pressInterval, pressPings) })
}

// heard takes any sign of life. pong says that it answers a ping.
func (p *pulse) heard(pong bool) {
	if pong && p.timing {
		p.timing = false
		sample, lost := max(p.clock.Now()-p.since, time.Microsecond), 0.0
		if p.pings > 1 {
			lost = 1
		}
		if p.roundTrip == 0 {
			p.roundTrip = sample
		}
		p.roundTrip += (sample - p.roundTrip) / 4
		p.loss += (lost - p.loss) / 32
	}
	p.hurried = false
	p.deadline.Stop()
	silence := idleSilence
	if p.busy() {
		silence = busySilence
	}
	p.clock.Start(&p.next, silence, p.check)
}

// quicken brings the next check forward, now that somebody is talking.
func (p *pulse) quicken() {
	if !p.deadline.Running() && p.next.Left() > busySilence {
		p.clock.Start(&p.next, busySilence, p.check)
	}
}

func (p *pulse) stop() {
	p.next.Stop()
	p.deadline.Stop()
}
