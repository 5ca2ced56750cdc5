//go:build cgo

package echo

/*
#cgo LDFLAGS: -lspeexdsp
#include <speex/speex_echo.h>
#include <speex/speex_preprocess.h>
*/
import "C"

import (
	"unsafe"

	"edged/hal"
)

// tailSamples is the longest echo that is cancelled, 320 ms: the card's buffers in
// both directions, and then the cab's own reverberation.
const tailSamples = 16 * hal.FrameSamples

// New returns a canceller, whose memory is taken at its first Reset, and kept until
// it is closed.
func New() hal.EchoCanceller { return new(canceller) }

type canceller struct {
	filter *C.SpeexEchoState // nil before Reset and after Close
	// residue suppresses what the filter leaves.
	residue *C.SpeexPreprocessState
	out     hal.Frame
}

func (c *canceller) Reset() {
	if c.filter != nil {
		C.speex_echo_state_reset(c.filter)
		return
	}
	c.filter = C.speex_echo_state_init(hal.FrameSamples, tailSamples)
	c.residue = C.speex_preprocess_state_init(hal.FrameSamples, hal.SampleRate)
	rate := C.int(hal.SampleRate)
	C.speex_echo_ctl(c.filter, C.SPEEX_ECHO_SET_SAMPLING_RATE, unsafe.Pointer(&rate))
	C.speex_preprocess_ctl(c.residue, C.SPEEX_PREPROCESS_SET_ECHO_STATE, unsafe.Pointer(c.filter))
}

// Close frees the memory. A later Reset takes it again.
func (c *canceller) Close() error {
	if c.filter != nil {
		C.speex_preprocess_state_destroy(c.residue)
		C.speex_echo_state_destroy(c.filter)
		c.filter, c.residue = nil, nil
	}
	return nil
}

func (c *canceller) Cancel(captured, played *hal.Frame) {
	C.speex_echo_cancellation(c.filter, samples(captured), samples(played), samples(&c.out))
	C.speex_preprocess_run(c.residue, samples(&c.out))
	*captured = c.out
}

func samples(frame *hal.Frame) *C.spx_int16_t { return (*C.spx_int16_t)(&frame[0]) }
