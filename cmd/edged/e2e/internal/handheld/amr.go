package handheld

import (
	"errors"
	"fmt"
)

// Frame is 20 ms of AMR-WB in the storage form of RFC 4867 5.3.
type Frame []byte

// Format is how a leg carries AMR-WB.
type Format struct {
	// PayloadType is what the handheld offers, by default 97.
	PayloadType  int
	OctetAligned bool
}

const (
	noModeRequest = 15
	moreFrames    = 0x80
)

// speechBits is the size of each frame type (TS 26.201 table 2).
var speechBits = [16]int{132, 177, 253, 285, 317, 365, 397, 461, 477, 40}

// bits holds one bit in each element, which is slow and hard to get wrong.
type bits []byte

func bitsOf(octets []byte) (b bits) {
	for i := range 8 * len(octets) {
		b = append(b, octets[i/8]>>(7-i%8)&1)
	}
	return b
}

func (b bits) octets() []byte {
	octets := make([]byte, (len(b)+7)/8)
	for i, bit := range b {
		octets[i/8] |= bit << (7 - i%8)
	}
	return octets
}

// pack makes a payload (RFC 4867 4.3 and 4.4).
func (f Format) pack(frames []Frame) []byte {
	var payload bits
	put := func(octets []byte, n int) {
		if f.OctetAligned {
			n = 8 * len(octets)
		}
		payload = append(payload, bitsOf(octets)[:n]...)
	}
	put([]byte{noModeRequest << 4}, 4)
	for i, frame := range frames {
		entry := frame[0]
		if i < len(frames)-1 {
			entry |= moreFrames
		}
		put([]byte{entry}, 6)
	}
	for _, frame := range frames {
		put(frame[1:], speechBits[frame[0]>>3])
	}
	return payload.octets()
}

func (f Format) unpack(payload []byte) ([]Frame, error) {
	rest, short := bitsOf(payload), false
	next := func(n int) bits {
		span := n
		if f.OctetAligned {
			span = (n + 7) / 8 * 8
		}
		if span > len(rest) {
			short = true
			return make(bits, n)
		}
		field := rest[:n]
		rest = rest[span:]
		return field
	}
	next(4)
	var frames []Frame
	for more := true; more; {
		entry := next(6).octets()[0]
		frames, more = append(frames, Frame{entry &^ moreFrames}), entry&moreFrames != 0
	}
	for i, frame := range frames {
		frames[i] = append(frame, next(speechBits[frame[0]>>3]).octets()...)
	}
	if short {
		return nil, errors.New("the payload is shorter than its frames")
	}
	if len(rest) >= 8 {
		return nil, fmt.Errorf("%d bits follow the last frame", len(rest))
	}
	return frames, nil
}
