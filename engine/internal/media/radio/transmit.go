package radio

import (
	"time"

	"edged/hal"
)

const (
	// heldFrames is the speech that can wait for the channel. Beyond it the oldest goes.
	heldFrames = int(30 * time.Second / hal.FrameDuration)
	// grantWait is how long a trunked system may take to give a channel.
	grantWait = 5 * time.Second
	// rest is how long the key stays off after a time-out, so that others can
	// use the channel.
	rest = 3 * time.Second
)

// Demand is what the group wants of the transmitter.
type Demand struct {
	// Sound says that the frame has speech or a tone.
	Sound bool
	// Talker says that somebody holds the floor, even if no speech is arriving.
	Talker bool
	// Urgent says that a talker may not wait for a clear channel.
	Urgent bool
}

type transmitter struct {
	held          []hal.Frame // a ring
	first, length int
	drive         limiter

	keyed, onAir, granted bool
	timedOut, noGrant     bool
	keyedAt, lastWanted   time.Duration
	restUntil, deafUntil  time.Duration
}

// SetGrant takes a change of the grant line.
func (p *Port) SetGrant(on bool) { p.granted = on }

// Transmit takes the group's next frame, puts in its place the one for the radio,
// and reports whether the key is to be on.
func (p *Port) Transmit(frame *hal.Frame, demand Demand, now time.Duration) (key bool) {
	if demand.Sound {
		p.hold(frame)
	}
	if wanted := p.length > 0 || demand.Talker; wanted {
		p.lastWanted = now
		if channelFree := !p.open || demand.Urgent && demand.Talker; !p.keyed && channelFree && now >= p.restUntil {
			p.keyed, p.keyedAt = true, now
		}
	}
	if p.keyed {
		p.keep(now)
	}
	*frame = hal.Frame{}
	if p.onAir && p.length > 0 {
		*frame = p.held[p.first]
		p.first, p.length = (p.first+1)%heldFrames, p.length-1
		p.drive.apply(frame, p.Settings.TransmitGain)
	}
	return p.keyed
}

func (p *Port) hold(frame *hal.Frame) {
	p.held[(p.first+p.length)%heldFrames] = *frame
	if p.length < heldFrames {
		p.length++
	} else {
		p.first = (p.first + 1) % heldFrames
	}
}

// keep goes on with a transmission, or ends it.
func (p *Port) keep(now time.Duration) {
	switch age := now - p.keyedAt; {
	case age >= p.Settings.KeyTimeout:
		p.Unkey(now)
		p.timedOut, p.restUntil = true, now+rest
	case now-p.lastWanted > p.Settings.KeyHang:
		p.Unkey(now)
		p.timedOut = false
	case p.onAir:
	case !p.wiring.Grant:
		p.onAir = age >= p.Settings.KeyUpDelay
	case p.granted:
		p.onAir, p.noGrant = true, false
	case age >= grantWait:
		p.Unkey(now)
		p.noGrant, p.length, p.restUntil = true, 0, now+rest
	}
}

// Unkey ends a transmission. Speech that is still held starts another.
func (p *Port) Unkey(now time.Duration) {
	if !p.keyed {
		return
	}
	p.keyed, p.onAir, p.deafUntil = false, false, now+p.Settings.Recovery
	if p.bounces >= maxBounces {
		p.bounces = 0
		p.deafUntil += 2 * bounce
	}
}
