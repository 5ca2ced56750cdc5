package voice

import (
	"cmp"
	"sync"
	"time"

	"edged/engine/internal/media/jitter"
	"edged/engine/internal/media/packet"
	"edged/engine/internal/media/tone"
	"edged/engine/settings"
	"edged/hal"
)

// maxTalkers is how many voices are followed at once, over all lines.
const maxTalkers = 8

// strangerJitter is expected of a talker who has not been heard before. Each
// clean burst halves it. The speaker's own phase adds up to a frame.
const strangerJitter = 30 * time.Millisecond

// entering is how long after a line is connected a burst with no beginning is
// taken for one that was already under way.
const entering = 100 * time.Millisecond

// talker is one SSRC on one line.
type talker struct {
	line   *line // nil when unused
	ssrc   uint32
	heard  time.Duration // when its last packet came
	buffer jitter.Buffer
}

// channel is a decoder, and what it is to decode for the present frame.
type channel struct {
	decoder hal.Decoder
	frame   coded
	kind    jitter.Kind
	audible bool
}

// speaker makes each frame that the card plays. Decoding happens outside its
// lock, so that the loop never waits for the codec.
type speaker struct {
	// These belong to the goroutine that plays.
	channels    [maxTalkers + 1]channel // the last is for replay
	sound, tone hal.Frame
	mixer       mixer
	sounded     bool // the last frame had speech or a tone
	// firstJitter is what a new talker's buffer expects.
	firstJitter time.Duration

	mu      sync.Mutex
	talkers [maxTalkers]talker
	tones   tone.Player
	last    lastHeard
	volume  int
	absent  bool // the card is, so nothing is kept to be played stale
}

func newSpeaker(decoders []hal.Decoder) *speaker {
	s := &speaker{volume: settings.MaxVolume}
	for i := range s.channels {
		s.channels[i].decoder = decoders[i]
	}
	return s
}

func (s *speaker) change(alter func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	alter()
}

func (s *speaker) setAbsent(absent bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.absent = absent; absent {
		s.tones.Stop()
		s.last.stop()
		for i := range s.talkers {
			s.talkers[i].buffer.Reset()
		}
	}
}

func (s *speaker) push(l *line, p *packet.Packet, arrived time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if t := s.talkerFor(l, p.SSRC); t != nil && !s.absent {
		if !p.Marker && arrived < l.enteringUntil {
			t.buffer.EnterLate()
		}
		t.heard = arrived
		t.buffer.Push(p, arrived)
	}
}

// talkerFor finds a talker's place. A newcomer takes that of the one longest
// silent, or else of one that cannot be heard. It returns nil if there is none.
func (s *speaker) talkerFor(l *line, ssrc uint32) *talker {
	var idle, muted *talker
	for i := range s.talkers {
		switch t := &s.talkers[i]; {
		case t.line == l && t.ssrc == ssrc:
			return t
		case t.buffer.Idle():
			if idle == nil || t.heard < idle.heard {
				idle = t
			}
		case t.line.muted.Load() && !l.muted.Load():
			muted = t
		}
	}
	t := cmp.Or(idle, muted)
	if t != nil {
		t.line, t.ssrc = l, ssrc
		t.buffer.Reset()
		t.buffer.Expect(s.firstJitter)
	}
	return t
}

// render makes the next frame.
func (s *speaker) render(out *hal.Frame, now time.Duration) {
	s.mu.Lock()
	s.pull(now)
	sounding, emergency := s.tones.Next(&s.tone)
	volume := s.volume
	s.mu.Unlock()

	s.sounded = sounding
	for i := range s.channels {
		c := &s.channels[i]
		if c.kind == jitter.Silence {
			continue
		}
		if c.kind == jitter.First {
			c.decoder.Reset()
		}
		// A muted talker is decoded too, to be ready the moment it is wanted.
		c.decoder.Decode(&s.sound, c.frame.bytes())
		if c.audible {
			s.mixer.addSpeech(&s.sound)
			s.sounded = true
		}
	}
	s.mixer.applyVolume(volume)
	if sounding {
		s.mixer.addTone(&s.tone, volume, emergency)
	} else {
		s.mixer.skipTone()
	}
	s.mixer.finish(out)
}

func (s *speaker) pull(now time.Duration) {
	for i := range s.talkers {
		t, c := &s.talkers[i], &s.channels[i]
		frame, kind := t.buffer.Pull(now)
		c.frame, c.kind = codedFrom(frame.Bytes()), kind
		if c.audible = kind != jitter.Silence && !t.line.muted.Load(); c.audible {
			s.last.hear(talkerID{t.line, t.ssrc}, c.frame, kind, now)
		}
	}
	replay := &s.channels[maxTalkers]
	replay.frame, replay.kind = s.last.next()
	replay.audible = true
}
