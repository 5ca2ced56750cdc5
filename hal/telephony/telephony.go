// Package telephony is the codecs of ordinary SIP phones: G.711 from zaf/g711,
// G.722 from spandsp, and Opus from libopus. The two C libraries are loaded when
// they are first wanted, so a gateway with no phones neither needs nor maps them.
package telephony

import (
	"github.com/zaf/g711"

	"edged/hal"
	"edged/hal/internal/resample"
)

const narrowRate = 8000

// Codecs implements hal.Telephony.
type Codecs struct{}

// NewCoder fails if the codec's library is not installed.
func (Codecs) NewCoder(codec hal.PhoneCodec) (hal.PhoneCoder, error) {
	switch codec {
	case hal.Opus:
		return newOpus()
	case hal.G722:
		return newG722()
	case hal.PCMA:
		return newG711(g711.EncodeAlawFrame, g711.DecodeAlawFrame), nil
	}
	return newG711(g711.EncodeUlawFrame, g711.DecodeUlawFrame), nil
}

type companded struct {
	compress func(int16) uint8
	expand   func(uint8) int16
	down, up *resample.Converter
	in, out  []float32
}

func newG711(compress func(int16) uint8, expand func(uint8) int16) *companded {
	return &companded{compress: compress, expand: expand, down: resample.NewPrimed(hal.SampleRate, narrowRate), up: resample.NewPrimed(narrowRate, hal.SampleRate)}
}

func (c *companded) Encode(dst []byte, frame *hal.Frame) []byte {
	c.in = c.in[:0]
	for _, sample := range frame {
		c.in = append(c.in, float32(sample))
	}
	c.out = c.down.Append(c.out[:0], c.in)
	for _, sample := range c.out {
		dst = append(dst, c.compress(max(resample.Round(sample), -32767))) // the library negates it
	}
	return dst
}

func (c *companded) Decode(dst []int16, payload []byte) []int16 {
	if 2*len(payload) > hal.MaxPhoneSamples {
		return dst
	}
	c.in = c.in[:0]
	for _, octet := range payload {
		c.in = append(c.in, float32(c.expand(octet)))
	}
	c.out = c.up.Append(c.out[:0], c.in)
	for _, sample := range c.out {
		dst = append(dst, resample.Round(sample))
	}
	return dst
}

func (*companded) Close() {}
