package voice

import (
	"time"

	"edged/engine/internal/media/jitter"
)

// handOver is how long the recorded talker is silent before another, who began
// earlier and is still going, becomes the last one heard.
const handOver = time.Second

type talkerID struct {
	line *line
	ssrc uint32
}

// lastHeard records the newest transmission, and plays it again.
type lastHeard struct {
	tape    tape
	talker  talkerID
	heard   time.Duration // when its last frame was played
	fillers int           // since then; they are recorded only if more speech follows
	filler  coded

	playing  bool
	position int
}

// hear takes each frame that reaches the speaker.
func (h *lastHeard) hear(talker talkerID, frame coded, kind jitter.Kind, now time.Duration) {
	if kind == jitter.Filler {
		if talker == h.talker {
			h.fillers, h.filler = h.fillers+1, frame
		}
		return
	}
	h.stop()
	if kind == jitter.First || talker != h.talker && (h.tape.length == 0 || now-h.heard > handOver) {
		h.tape.erase()
		h.talker, h.fillers = talker, 0
	}
	if talker != h.talker {
		return
	}
	for ; h.fillers > 0; h.fillers-- {
		h.tape.push(h.filler)
	}
	h.tape.push(frame)
	h.heard = now
}

func (h *lastHeard) start() bool {
	h.playing, h.position = h.tape.length > 0, 0
	return h.playing
}

func (h *lastHeard) stop() { h.playing = false }

func (h *lastHeard) next() (coded, jitter.Kind) {
	if !h.playing {
		return coded{}, jitter.Silence
	}
	frame, kind := *h.tape.at(h.position), jitter.Received
	if h.position == 0 {
		kind = jitter.First
	}
	h.position++
	h.playing = h.position < h.tape.length
	return frame, kind
}
