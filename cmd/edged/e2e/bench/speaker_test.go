package bench

import (
	"math"
	"math/rand/v2"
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

// await returns what has been played after an instant, once onset finds its sample there.
func (s *speaker) await(instant time.Time, onset func(rig.Speech) int) (r recording, at int) {
	s.tb.Helper()
	rig.Eventually(s.tb, "a sound at the speaker", func() bool {
		time.Sleep(100 * time.Millisecond) // looking takes the processor from what is timed
		r = s.since(instant)
		at = onset(r.sound)
		return at >= 0 && at+hal.FrameSamples <= len(r.sound)
	})
	return r, at
}

func anySound(sound rig.Speech) int {
	return slices.IndexFunc(sound, func(sample int16) bool { return sample != 0 })
}

// soundBesides finds the first sound that a notch at that pitch lets through.
func soundBesides(hertz float64) func(rig.Speech) int {
	const plain = 500
	weight := 2 * math.Cos(2*math.Pi*hertz/hal.SampleRate)
	return func(sound rig.Speech) int {
		for i := 2; i < len(sound); i++ {
			if math.Abs(float64(sound[i])-weight*float64(sound[i-1])+float64(sound[i-2])) > plain {
				return i
			}
		}
		return -1
	}
}

func noise(length time.Duration) rig.Speech {
	const amplitude = 12000
	sound := make(rig.Speech, length/samplePeriod)
	for i := range sound {
		sound[i] = int16(rand.N(2*amplitude) - amplitude)
	}
	return sound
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
