//go:build cgo

package codec

/*
#cgo LDFLAGS: -lopencore-amrwb -lvo-amrwbenc
#include <opencore-amrwb/dec_if.h>
#include <vo-amrwbenc/enc_if.h>
*/
import "C"

import (
	"errors"
	"unsafe"

	"edged/hal"
)

const (
	maxMode    = 8
	qualityBit = 0x04
	// lostHeader is frame type 14, which makes the decoder conceal.
	lostHeader = 14<<3 | qualityBit
)

// frameSizes is the length of each frame type with its header octet
// (TS 26.201 table 1a). Reserved types are 0.
var frameSizes = [16]int{18, 24, 33, 37, 41, 47, 51, 59, 61, 6, 14: 1, 15: 1}

var errMemory = errors.New("no memory for an AMR-WB coder")

// New returns the AMR-WB codec.
func New() (hal.Codec, error) { return amrwb{}, nil }

type amrwb struct{}

func (amrwb) NewEncoder() (hal.Encoder, error) {
	state := C.E_IF_init()
	if state == nil {
		return nil, errMemory
	}
	return &encoder{state: state}, nil
}

func (amrwb) NewDecoder() (hal.Decoder, error) {
	state := C.D_IF_init()
	if state == nil {
		return nil, errMemory
	}
	return &decoder{state: state}, nil
}

type encoder struct {
	state unsafe.Pointer // nil once closed
}

// Encode takes a mode above the highest as the highest: the library would
// index its tables with it.
func (e *encoder) Encode(dst []byte, frame *hal.Frame, mode uint8) int {
	out := (*[hal.MaxCodedFrame]byte)(dst)
	const noDTX = 0
	return int(C.E_IF_encode(live(e.state), C.int(min(mode, maxMode)), (*C.short)(&frame[0]), (*C.uchar)(&out[0]), noDTX))
}

// Reset makes a new coder, as the library has no call to clear one.
func (e *encoder) Reset() {
	e.Close()
	e.state = C.E_IF_init()
}

func (e *encoder) Close() {
	if e.state != nil {
		C.E_IF_exit(e.state)
		e.state = nil
	}
}

type decoder struct {
	state unsafe.Pointer // nil once closed
	// coded is all that the library reads. It is given no length, and trusts
	// the frame type.
	coded [hal.MaxCodedFrame]byte
}

func (d *decoder) Decode(frame *hal.Frame, coded []byte) {
	if whole(coded) {
		copy(d.coded[:], coded)
	} else {
		d.coded[0] = lostHeader
	}
	C.D_IF_decode(live(d.state), (*C.uchar)(&d.coded[0]), (*C.short)(&frame[0]), C._good_frame)
}

func (d *decoder) Reset() {
	d.Close()
	d.state = C.D_IF_init()
}

func (d *decoder) Close() {
	if d.state != nil {
		C.D_IF_exit(d.state)
		d.state = nil
	}
}

// whole reports whether coded is an undamaged frame of a known type. The
// library ignores the quality bit.
func whole(coded []byte) bool {
	if len(coded) == 0 || coded[0]&qualityBit == 0 {
		return false
	}
	size := frameSizes[coded[0]>>3&0x0f]
	return size != 0 && len(coded) >= size
}

// live turns what would be a fault in C into a Go panic.
func live(state unsafe.Pointer) unsafe.Pointer {
	if state == nil {
		panic("codec: the coder is closed, or memory ran out")
	}
	return state
}
