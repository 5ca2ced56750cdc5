package radio

import (
	"slices"
	"time"

	"edged/engine/internal/media/detect"
	"edged/hal"
)

const (
	// maxSquelchTail is the most that can be cut from a reception.
	maxSquelchTail = 500 * time.Millisecond
	// carrierPreRoll makes up for a carrier line that lags the sound.
	carrierPreRoll = 3
	// maxEdges bounds the carrier's changes that wait for a stalled card.
	maxEdges = 64

	// A reception that is as short as bounce, and follows our own transmission as
	// closely, may be a repeater's tail. After maxBounces in a row, the next is
	// ignored, which stops two radios that key each other.
	bounce     = 1500 * time.Millisecond
	maxBounces = 2
)

type edge struct {
	on bool
	at time.Duration
}

type delayed struct {
	sound  hal.Frame
	wanted bool
}

type receiver struct {
	edges   []edge // that the sound has yet to reach
	carrier bool
	// echoing says that the carrier came while the port was deaf.
	echoing  bool
	open     bool
	openedAt time.Duration
	stuck    bool
	bounces  int
	peak     float64

	// line delays the sound, so that a start can be found in it and a tail cut.
	line    [maxSquelchTail/hal.FrameDuration + carrierPreRoll + 1]delayed
	newest  int
	level   limiter
	voice   detect.Voice
	dtmf    detect.DTMF
	dialler detect.Dialler
}

// SetCarrier takes a change of the carrier line.
func (p *Port) SetCarrier(on bool, now time.Duration) {
	if len(p.edges) == maxEdges {
		p.edges = slices.Delete(p.edges, 0, 1)
	}
	p.edges = append(p.edges, edge{on, now})
}

// Receive takes a frame from the radio, and puts in its place the one that the
// group is to hear, if talking. A code is obeyed even under a stuck carrier.
func (p *Port) Receive(frame *hal.Frame, captured time.Duration) (talking bool, command detect.Command) {
	for len(p.edges) > 0 && p.edges[0].at < captured+hal.FrameDuration {
		p.carrier = p.edges[0].on
		p.edges = slices.Delete(p.edges, 0, 1)
	}
	peak := p.level.apply(frame, p.Settings.ReceiveGain)
	p.newest = (p.newest + 1) % len(p.line)
	*p.ago(0) = delayed{sound: *frame}
	if p.follow(frame, captured); p.open {
		p.ago(0).wanted, p.peak = true, max(p.peak, peak)
	}
	if codes := p.Settings.Codes; (p.open || p.stuck) && (codes.Emergency != "" || codes.Cancel != "") {
		if digit := p.dtmf.Digit(frame); digit != 0 {
			command = p.dialler.Dial(digit, captured, codes)
		}
	} else {
		p.dtmf = detect.DTMF{}
	}
	out := p.ago(p.delay())
	if *frame = out.sound; !out.wanted {
		*frame = hal.Frame{}
	}
	return out.wanted, command
}

func (p *Port) ago(frames int) *delayed { return &p.line[(p.newest+len(p.line)-frames)%len(p.line)] }

func (p *Port) tailFrames() int {
	return int((min(p.Settings.SquelchTail, maxSquelchTail) + hal.FrameDuration - 1) / hal.FrameDuration)
}

func (p *Port) delay() int {
	if p.wiring.Carrier {
		return p.tailFrames() + carrierPreRoll
	}
	return detect.PreRoll
}

// follow opens and closes the reception.
func (p *Port) follow(frame *hal.Frame, now time.Duration) {
	deaf := p.keyed || now < p.deafUntil
	if deaf && !p.stuck {
		p.voice, p.echoing = detect.Voice{}, p.carrier
		p.shut(now)
		return
	}
	speech := p.voice.Hears(frame, now, p.Settings.Voice)
	// A carrier that began as our echo may be a repeater's, and counts once it has speech.
	p.echoing = p.echoing && p.carrier && !speech
	switch signal := p.carrier && !p.echoing || !p.wiring.Carrier && speech; {
	case !signal:
		p.stuck = false
		p.shut(now)
	case p.stuck:
	case !p.open:
		p.open, p.openedAt, p.peak = true, now, 0
		preRoll := p.delay()
		if p.wiring.Carrier {
			preRoll = carrierPreRoll
		}
		p.want(preRoll, true)
	case now-p.openedAt >= p.Settings.CarrierTimeout:
		p.stuck = true
		p.shut(now)
	}
}

func (p *Port) want(frames int, wanted bool) {
	for i := range frames {
		p.ago(i + 1).wanted = wanted
	}
}

func (p *Port) shut(now time.Duration) {
	if !p.open {
		return
	}
	p.open = false
	length := now - p.openedAt
	if !p.wiring.Carrier {
		length -= p.Settings.Voice.Hang
	} else if length <= p.Settings.SquelchTail {
		p.want(p.delay(), false)
	} else {
		p.want(p.tailFrames(), false)
	}
	if p.bounces++; length > bounce || p.deafUntil == 0 || p.openedAt > p.deafUntil+bounce {
		p.bounces = 0
	}
}
