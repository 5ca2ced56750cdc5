//go:build cgo

package audio

import (
	"time"

	"edged/hal"
	"edged/hal/internal/resample"
)

// format is what a card runs at. A frame is a whole number of its samples.
type format struct{ rate, channels int }

func (f format) frameSamples() int { return f.rate * hal.FrameSamples / hal.SampleRate }

func (f format) duration(samples int) time.Duration {
	return time.Duration(samples) * time.Second / time.Duration(f.rate)
}

// converter turns each frame into one buffer of the card's, or the reverse.
type converter struct {
	format
	card      []int16 // interleaved
	resampler *resample.Converter
	in, out   []float32
}

func newCaptureConverter(f format) *converter {
	return newConverter(f, resample.NewPrimed(f.rate, hal.SampleRate))
}

func newPlaybackConverter(f format) *converter {
	return newConverter(f, resample.NewPrimed(hal.SampleRate, f.rate))
}

func newConverter(f format, resampler *resample.Converter) *converter {
	return &converter{format: f, card: make([]int16, f.frameSamples()*f.channels), resampler: resampler}
}

func (c *converter) fromCard(frame *hal.Frame) {
	c.in = c.in[:0]
	for i := 0; i < len(c.card); i += c.channels {
		var sum float32
		for _, sample := range c.card[i : i+c.channels] {
			sum += float32(sample)
		}
		c.in = append(c.in, sum/float32(c.channels))
	}
	c.out = c.resampler.Append(c.out[:0], c.in)
	for i := range frame {
		frame[i] = resample.Round(c.out[i])
	}
}

func (c *converter) toCard(frame *hal.Frame) {
	c.in = c.in[:0]
	for _, sample := range frame {
		c.in = append(c.in, float32(sample))
	}
	c.out = c.resampler.Append(c.out[:0], c.in)
	for i := range c.card {
		c.card[i] = resample.Round(c.out[i/c.channels])
	}
}

// age is how old the first sample of the frame just read is, when the card
// holds so many newer samples unread.
func (c *converter) age(unread int) time.Duration {
	return c.duration(unread + c.frameSamples() + c.resampler.Lookahead())
}
