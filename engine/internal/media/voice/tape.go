package voice

import (
	"time"

	"edged/hal"
)

// tapeFrames is the room for held speech, and for the last transmission.
const tapeFrames = int(30 * time.Second / hal.FrameDuration)

// coded is a frame in the storage form.
type coded struct {
	size uint8
	data [hal.MaxCodedFrame]byte
}

func codedFrom(frame []byte) (c coded) {
	c.size = uint8(copy(c.data[:], frame))
	return c
}

func (c *coded) bytes() []byte { return c.data[:c.size] }

func (c *coded) encode(encoder hal.Encoder, sound *hal.Frame, mode uint8) {
	c.size = uint8(encoder.Encode(c.data[:], sound, mode))
}

// tape is a ring of frames that loses the oldest when it is full.
type tape struct {
	frames        [tapeFrames]coded
	first, length int
}

func (t *tape) at(i int) *coded { return &t.frames[(t.first+i)%tapeFrames] }

func (t *tape) push(frame coded) {
	if t.length == tapeFrames {
		t.pop()
	}
	*t.at(t.length) = frame
	t.length++
}

func (t *tape) pop() coded {
	frame := *t.at(0)
	t.first, t.length = (t.first+1)%tapeFrames, t.length-1
	return frame
}

func (t *tape) erase() { t.first, t.length = 0, 0 }
