package media

import (
	"slices"
	"testing"
	"time"

	"edged/engine/internal/media/internal/mediatest"
	"edged/engine/internal/media/packet"
	"edged/engine/internal/route"
)

const ms = time.Millisecond

type studio struct {
	t *testing.T
	*recording
	until map[route.LegID]time.Duration
}

func newStudio(t *testing.T, length time.Duration) *studio {
	return &studio{t, newRecording(length), map[route.LegID]time.Duration{}}
}

// speak records frames first to last, which arrive step apart.
func (s *studio) speak(talker route.LegID, first, last int, at, step time.Duration) {
	for n := first; n <= last; n, at = n+1, at+step {
		s.until[talker] = s.add(mediatest.Parse(s.t, mediatest.Numbered(1, mediatest.Efficient, n)), talker, max(at, s.until[talker]))
	}
}

// listen plays to the end in steps of 1 ms, calling meanwhile before each.
func (s *studio) listen(listener route.LegID, meanwhile func(time.Duration)) (heard []int, at map[int]time.Duration) {
	at = map[int]time.Duration{}
	head := s.rewind(listener, 0)
	for now := time.Duration(0); ; now += ms {
		meanwhile(now)
		datagram, more := head.next(nil, mediatest.Aligned, now)
		for ; datagram != nil; datagram, more = head.next(nil, mediatest.Aligned, now) {
			p := mediatest.Parse(s.t, datagram)
			for i := range p.Speech.Frames() {
				n := mediatest.Number(p.Speech.AppendFrame(nil, i))
				heard, at[n] = append(heard, n), now
			}
		}
		if !more {
			return heard, at
		}
	}
}

func nothing(time.Duration) {}

func TestRecordingPlaysAtPaceAndSkipsSilence(t *testing.T) {
	s := newStudio(t, 10*time.Second)
	s.speak(1, 1, 10, time.Second, 20*ms)
	s.speak(9, 101, 150, 2*time.Second, 20*ms) // the listener's own
	s.speak(2, 11, 13, 4*time.Second, 160*ms)  // DTX
	s.speak(1, 14, 40, 9*time.Second, 0)       // a clump
	heard, at := s.listen(9, nothing)
	if !slices.Equal(heard, mediatest.Sequence(1, 40)) {
		t.Fatalf("heard %v", heard)
	}
	for n, want := range map[int]time.Duration{1: 0, 10: 180 * ms, 11: 260 * ms, 13: 580 * ms, 14: 660 * ms, 36: 1100 * ms, 40: 1100 * ms} {
		if at[n] != want {
			t.Errorf("frame %d at %v, want %v", n, at[n], want)
		}
	}
}

func TestFewFramesGoAtOnce(t *testing.T) {
	s := newStudio(t, time.Second)
	s.speak(1, 1, fewFrames, 0, 20*ms)
	if heard, at := s.listen(9, nothing); len(heard) != fewFrames || at[fewFrames] != 0 {
		t.Errorf("heard %v at %v", heard, at)
	}
}

func TestOverflowLosesOnlyTheOldestAndOnlyBeforeListening(t *testing.T) {
	s := newStudio(t, time.Second)
	s.speak(1, 1, 400, 0, 20*ms)
	next := 401
	heard, _ := s.listen(9, func(now time.Duration) {
		if now%(200*ms) == 0 && next < 1000 { // live speech goes on, in clumps
			s.speak(1, next, next+9, 8*time.Second+now, 0)
			next += 10
		}
	})
	if !slices.Equal(heard, mediatest.Sequence(351, 1000)) {
		t.Errorf("heard %v", heard)
	}
}

func TestRecordedPacketsStayWhole(t *testing.T) {
	s := newStudio(t, 200*ms)
	for n := 1; n < 300; n += 3 {
		s.add(mediatest.Parse(t, mediatest.Datagram(packet.Header{}, mediatest.Efficient, mediatest.Frame(n), mediatest.Frame(n+1), mediatest.Frame(n+2))), 1, time.Duration(n)*20*ms)
	}
	if heard, at := s.listen(9, nothing); !slices.Equal(heard, mediatest.Sequence(292, 300)) || at[295] != 60*ms {
		t.Errorf("heard %v at %v", heard, at)
	}
}

func TestPoolIsCappedAndForgetsSpeech(t *testing.T) {
	pool := recordingPool{length: 20 * ms}
	var last *recording
	for range maxRecordings {
		last = pool.take()
	}
	if last == nil || pool.take() != nil {
		t.Fatalf("the pool must lend exactly %d", maxRecordings)
	}
	last.add(mediatest.Parse(t, mediatest.Numbered(1, mediatest.Efficient, 1)), 1, 0)
	pool.give(last)
	if again := pool.take(); again != last || again.rewind(9, 0).seek() {
		t.Error("a ring must come back, and empty")
	}
}
