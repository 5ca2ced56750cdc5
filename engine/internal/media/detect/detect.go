// Package detect finds in sound what a radio or a phone has no wire for: that
// somebody speaks, and the digits of a keypad. It does no I/O and reads no clock.
package detect

import (
	"math"
	"strings"
	"time"

	"edged/engine/settings"
	"edged/hal"
)

const (
	// attackFrames keeps a click from counting as speech.
	attackFrames = 2
	// PreRoll is how many frames before its detection speech may have begun.
	PreRoll = 8
	// digitGap is the longest pause within a code.
	digitGap = 3 * time.Second
	// MaxCode is the length of the longest code.
	MaxCode = 16
)

// Voice detects speech by its level. The zero value is ready.
type Voice struct {
	loud  int
	until time.Duration
}

// Hears takes the next frame, and reports whether somebody is speaking.
func (v *Voice) Hears(frame *hal.Frame, now time.Duration, s settings.VoiceDetection) bool {
	threshold := math.MaxInt16 * math.Pow(10, float64(s.Threshold)/20)
	if power(frame) < threshold*threshold {
		v.loud = 0
	} else if v.loud++; v.loud >= attackFrames || v.Speaking(now) {
		v.until = now + s.Hang
	}
	return v.Speaking(now)
}

// Speaking is for a source that sends nothing in a silence.
func (v *Voice) Speaking(now time.Duration) bool { return now < v.until }

// power leaves out the offset that cheap sound cards have.
func power(frame *hal.Frame) float64 {
	var sum, squares float64
	for _, sample := range frame {
		sum += float64(sample)
		squares += float64(sample) * float64(sample)
	}
	return (squares - sum*sum/hal.FrameSamples) / hal.FrameSamples
}

// Command is what a code asks for.
type Command uint8

// The commands.
const (
	Nothing Command = iota
	Raise
	Cancel
)

// Dialler finds codes among digits. The zero value is ready.
type Dialler struct {
	digits string
	last   time.Duration
}

// Dial takes the next digit.
func (d *Dialler) Dial(digit byte, now time.Duration, codes settings.Codes) Command {
	if now-d.last > digitGap {
		d.digits = ""
	}
	d.digits, d.last = d.digits[max(len(d.digits)+1-MaxCode, 0):]+string(digit), now
	switch {
	case codes.Emergency != "" && strings.HasSuffix(d.digits, codes.Emergency):
		d.digits = ""
		return Raise
	case codes.Cancel != "" && strings.HasSuffix(d.digits, codes.Cancel):
		d.digits = ""
		return Cancel
	}
	return Nothing
}
