package phone

import (
	"edged/engine/internal/wire/amr"
	"edged/hal"
)

// settling is how many frames of the same sound bring two G.722 encoders to all
// but the same state.
const settling = 15

// seam hides the changes between a phone's own encoder and a talker's shared one.
// A G.722 decoder adapts to all that it has been sent, and garbles what comes from
// an encoder that adapted to something else. So a phone stays on its own encoder
// until the shared one has had the same sound, and its own is given what the
// shared one had before it takes over again.
type seam struct {
	// shared says that the last frame was the shared encoder's: from's, at timestamp.
	shared    bool
	from      talker
	timestamp uint32
	// silent and spoken count the latest frames of the phone's own encoder that were
	// silence, or one talker's speech with nothing added.
	silent, spoken int
}

// joins reports whether the phone can take a talker's frame from the shared encoder.
// follows says that the frame before was the same talker's, and afterSilence that
// the shared encoder has just had silence.
func (s *seam) joins(from talker, timestamp uint32, follows, afterSilence bool) bool {
	if s.shared {
		// However long the frame took to come, neither end has had anything else.
		return from == s.from && timestamp-s.timestamp <= burstGap
	}
	return follows && s.spoken >= settling || afterSilence && s.silent >= settling
}

// takeBack readies the phone's own encoder. It overwrites sound and coded.
func (s *seam) takeBack(own hal.PhoneCoder, c *Converter, sound *hal.Frame, coded *payload) {
	for back := settling - 1; back >= 0; back-- {
		if c.recall(s.from, s.timestamp-uint32(back)*amr.FrameTicks, sound) {
			coded.encode(own, sound)
		}
	}
}
