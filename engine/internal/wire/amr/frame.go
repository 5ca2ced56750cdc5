package amr

import "math/bits"

// FrameType says what a frame holds. Types 0 to MaxMode are speech in that mode.
type FrameType uint8

// The frame types besides speech. Types 10 to 13 are reserved.
const (
	// SID describes the background noise during a pause in speech.
	SID FrameType = 9
	// Lost stands for speech that did not reach the sender.
	Lost FrameType = 14
	// NoData stands for a frame that was not sent.
	NoData FrameType = 15
)

const (
	// MaxMode is 23.85 kbit/s.
	MaxMode = 8
	// MaxFrameSize is the largest frame in the storage form (RFC 4867 5.3).
	MaxFrameSize = 61
	// FrameTicks is how far one frame moves the RTP timestamp.
	FrameTicks = 320
)

// A frame's header octet in the storage form is 0 FT(4) Q 0 0. An entry in a
// payload's table of contents is the same, with its first bit set when another
// entry follows.
const (
	followsBit  = 0x80
	typeAndGood = 0x7c
	goodBit     = 0x04
)

var frameBits = [16]int{132, 177, 253, 285, 317, 365, 397, 461, 477, SID: 40}

// TypeOf reads the header octet of a frame in the storage form.
func TypeOf(header byte) FrameType { return FrameType(header >> 3 & 0x0f) }

// Header is the header octet of an undamaged frame in the storage form.
func (t FrameType) Header() byte { return byte(t)<<3 | goodBit }

// IsSpeech reports whether t is one of the speech modes.
func (t FrameType) IsSpeech() bool { return t <= MaxMode }

func (t FrameType) reserved() bool { return t > SID && t < Lost }

func octets(bits int) int { return (bits + 7) / 8 }

// Allows reports whether the format may carry a frame of type t.
func (f Format) Allows(t FrameType) bool { return !t.IsSpeech() || f.modes()>>t&1 != 0 }

// BestMode is the highest mode that the format allows.
func (f Format) BestMode() uint8 { return uint8(bits.Len16(f.modes()) - 1) }

func (f Format) modes() uint16 {
	const all = 1<<(MaxMode+1) - 1
	if f.Modes&all == 0 {
		return all
	}
	return f.Modes & all
}
