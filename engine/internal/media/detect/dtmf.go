package detect

import (
	"math"

	"edged/hal"
)

// The keypad of ITU-T Q.23.
const keypad = "123A456B789C*0#D"

var (
	rows    = [4]float64{697, 770, 852, 941}
	columns = [4]float64{1209, 1336, 1477, 1633}
)

const (
	// faintest is the power of a tone at -45 dBFS.
	faintest = 184 * 184
	// purity is the share of a frame's power that the two tones must have.
	purity = 0.7
	// twist is 9 dB, since a radio's pre-emphasis favours the higher tone.
	twist = 8
	// steadyFrames is how long a digit, and the pause after it, must last.
	steadyFrames = 2
)

// DTMF detects digits that last 60 ms or more, with pauses as long. The zero
// value is ready.
type DTMF struct {
	seen, held byte
	frames     int
}

// Digit takes the next frame, and returns each digit once. Otherwise it returns 0.
func (d *DTMF) Digit(frame *hal.Frame) byte {
	if digit := digitIn(frame); digit != d.seen {
		d.seen, d.frames = digit, 0
	}
	if d.frames++; d.frames != steadyFrames || d.seen == d.held {
		return 0
	}
	d.held = d.seen
	return d.held
}

func digitIn(frame *hal.Frame) byte {
	row, low := strongest(frame, rows)
	column, high := strongest(frame, columns)
	if min(low, high) < faintest || max(low, high) > twist*min(low, high) || low+high < purity*power(frame) {
		return 0
	}
	return keypad[4*row+column]
}

// strongest allows for a keypad that is up to 1.5% off pitch.
func strongest(frame *hal.Frame, pitches [4]float64) (index int, most float64) {
	for i, hertz := range pitches {
		for _, off := range [...]float64{0.99, 1, 1.01} {
			if p := goertzel(frame, hertz*off); p > most {
				index, most = i, p
			}
		}
	}
	return index, most
}

// goertzel returns the power at one pitch.
func goertzel(frame *hal.Frame, hertz float64) float64 {
	k := 2 * math.Cos(2*math.Pi*hertz/hal.SampleRate)
	var a, b float64
	for _, sample := range frame {
		a, b = float64(sample)+k*a-b, a
	}
	return 2 * (a*a + b*b - k*a*b) / (hal.FrameSamples * hal.FrameSamples)
}
