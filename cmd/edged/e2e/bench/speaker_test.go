package bench

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"edged/cmd/edged/e2e/internal/rig"
	"edged/hal"
	"edged/hal/wav"
)

const (
	withSpeaker  = "sim: {speaker: heard.wav}\n"
	samplePeriod = time.Second / hal.SampleRate
)

// speaker is a simulated board's, with the time at which each frame reached it.
type speaker struct {
	tb   testing.TB
	path string

	mutex  sync.Mutex
	played []time.Time
}

func watchSpeaker(tb testing.TB, g *rig.Gateway) *speaker {
	tb.Helper()
	const header, frameSize = 44, 2 * hal.FrameSamples
	s := &speaker{tb: tb, path: filepath.Join(g.Dir, "heard.wav")}
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	must(tb, err)
	changes := os.NewFile(uintptr(fd), "inotify")
	tb.Cleanup(func() { changes.Close() })
	_, err = unix.InotifyAddWatch(fd, s.path, unix.IN_MODIFY)
	must(tb, err)
	go func() {
		for events := make([]byte, 4096); ; {
			_, err := changes.Read(events)
			file, failure := os.Stat(s.path)
			if err != nil || failure != nil {
				return
			}
			s.mutex.Lock()
			for now := time.Now(); int64(len(s.played)) < (file.Size()-header)/frameSize; {
				s.played = append(s.played, now)
			}
			s.mutex.Unlock()
		}
	}()
	rig.Eventually(tb, "the speaker's first frame", func() bool { return len(s.times()) > 0 })
	return s
}

func (s *speaker) times() []time.Time {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.played
}

// recording is sound, and how long after some instant each of its frames was played.
type recording struct {
	sound  rig.Speech
	frames []time.Duration
}

// since is what has been played after an instant.
func (s *speaker) since(instant time.Time) (r recording) {
	s.tb.Helper()
	times := s.times()
	sound, err := wav.ReadFile(s.path)
	must(s.tb, err)
	first, _ := slices.BinarySearchFunc(times, instant, time.Time.Compare)
	for i := first; i < min(len(times), len(sound)/hal.FrameSamples); i++ {
		r.sound, r.frames = append(r.sound, sound[i*hal.FrameSamples:][:hal.FrameSamples]...), append(r.frames, times[i].Sub(instant))
	}
	return r
}

func (r recording) timeOf(sample int) time.Duration {
	return r.frames[sample/hal.FrameSamples] + time.Duration(sample%hal.FrameSamples)*samplePeriod
}

// awaitNote returns how long after an instant a note of that pitch began.
func (s *speaker) awaitNote(hertz float64, instant time.Time) time.Duration {
	s.tb.Helper()
	var r recording
	onset := -1
	rig.Eventually(s.tb, "a note at the speaker", func() bool {
		time.Sleep(100 * time.Millisecond) // looking takes the processor from what is timed
		r = s.since(instant)
		onset = findNote(r.sound, hertz)
		return onset >= 0
	})
	return r.timeOf(onset)
}

// findNote returns the end of the first 5 ms in which that pitch is plain, or -1.
// Other pitches may sound at the same time.
func findNote(sound rig.Speech, hertz float64) int {
	const window, step, plain = hal.SampleRate / 200, hal.SampleRate / 2000, 1500
	for at := 0; at+window <= len(sound); at += step {
		var inPhase, across float64
		for i, sample := range sound[at:][:window] {
			sin, cos := math.Sincos(2 * math.Pi * hertz * float64(i) / hal.SampleRate)
			inPhase, across = inPhase+cos*float64(sample), across+sin*float64(sample)
		}
		if 2*math.Hypot(inPhase, across)/window > plain {
			return at + window
		}
	}
	return -1
}

func note(hertz float64, length time.Duration) rig.Speech {
	const amplitude = 14000
	sound := make(rig.Speech, length/samplePeriod)
	for i := range sound {
		sound[i] = int16(amplitude * math.Sin(2*math.Pi*hertz*float64(i)/hal.SampleRate))
	}
	return sound
}

// correlate returns where in heard the waveform of said fits best, and how well: 1 is exactly.
func correlate(said, heard rig.Speech) (at int, fit float64) {
	dot := func(a, b rig.Speech) float64 {
		var sum int64
		for i, sample := range a {
			sum += int64(sample) * int64(b[i])
		}
		return float64(sum)
	}
	best := 0.0
	for i := 0; i+len(said) <= len(heard); i++ {
		if shared := dot(said, heard[i:]); shared > best {
			at, best = i, shared
		}
	}
	if best == 0 {
		return 0, 0
	}
	return at, best / math.Sqrt(dot(said, said)*dot(heard[at:][:len(said)], heard[at:]))
}
