// Package radio is the rules of a donor radio's port: when what it receives asks
// for the floor, when its transmitter is keyed, and what sound passes each way.
// Frames, lines and the time go in. It does no I/O, reads no clock and has no lock.
package radio

import (
	"math"
	"time"

	"edged/engine/settings"
	"edged/hal"
)

// Port is one radio.
type Port struct {
	// Settings may be changed between calls.
	Settings settings.Radio
	wiring   Wiring
	receiver
	transmitter
}

// Wiring says which inputs a port has.
type Wiring struct{ Carrier, Grant bool }

// New returns a port that is not keyed.
func New(s settings.Radio, wiring Wiring) *Port {
	return &Port{Settings: s, wiring: wiring, transmitter: transmitter{held: make([]hal.Frame, heldFrames)}}
}

// Stop unkeys and forgets all sound, since the card is gone.
func (p *Port) Stop(now time.Duration) {
	p.Unkey(now)
	p.length = 0
	p.receiver = receiver{edges: p.edges, carrier: p.carrier}
}

// State is what a port shows of itself.
type State struct {
	Keyed, Receiving bool
	// CarrierStuck, KeyTimedOut and NoGrant last until the next reception or
	// transmission that goes well.
	CarrierStuck, KeyTimedOut, NoGrant bool
	// Peak is the highest level of the latest reception in dBFS, before the limiter.
	Peak int
}

// State reports the port.
func (p *Port) State() State {
	return State{
		Keyed: p.keyed, Receiving: p.open, CarrierStuck: p.stuck, KeyTimedOut: p.timedOut, NoGrant: p.noGrant,
		Peak: int(math.Round(20 * math.Log10(max(p.peak, 1)/math.MaxInt16))),
	}
}

const (
	// ceiling is -3 dBFS, which leaves the codec room to overshoot.
	ceiling = 23197
	// limiterRelease is the gain that the limiter gives back in a frame.
	limiterRelease = 0.02
)

// limiter turns down what would pass the ceiling, and so never clips.
type limiter struct{ reduction float64 }

// apply amplifies a frame by some dB, and returns the peak that it would have had.
func (l *limiter) apply(frame *hal.Frame, decibels int) (peak float64) {
	gain := math.Pow(10, float64(decibels)/20)
	for _, sample := range frame {
		peak = max(peak, math.Abs(float64(sample))*gain)
	}
	from, room := 1-l.reduction, ceiling/max(peak, 1)
	to := min(from+limiterRelease, 1, room)
	// The gain is down by the first sample that would be too loud.
	steps := len(frame)
	for i, sample := range frame {
		if math.Abs(float64(sample))*gain*from > ceiling {
			steps = i + 1
			break
		}
	}
	for i, sample := range frame {
		frame[i] = int16(float64(sample) * gain * (from + (to-from)*min(float64(i+1)/float64(steps), 1)))
	}
	l.reduction = 1 - to
	return peak
}
