//go:build cgo

package audio

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"edged/hal"
	"edged/hal/internal/soundtest"
)

const (
	// slack is buffering enough for a card whose sound is not judged.
	slack = 400 * time.Millisecond
	// roomy holds all the speech each way, so none is lost while the test or the
	// server is held up. Nor is the card restarted for standing still that long.
	roomy = 10 * time.Second
	// patience is how long a busy machine may take over anything.
	patience = time.Minute
)

// privateSound gives ALSA no devices but the two ends of a private PulseAudio's
// loop, and returns a function that starts that server.
func privateSound(t *testing.T) (start func() (stop func())) {
	home := t.TempDir()
	socket, config := filepath.Join(home, "socket"), filepath.Join(home, "alsa.conf")
	if err := os.WriteFile(config, []byte(`
pcm.cab_speaker { type pulse; device loop }
pcm.cab_microphone { type pulse; device loop.monitor }
pcm.default { type asym; playback.pcm cab_speaker; capture.pcm cab_microphone }
`), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, value := range map[string]string{
		"HOME": home, "XDG_RUNTIME_DIR": home, "XDG_CONFIG_HOME": home, "ALSA_CONFIG_PATH": config,
		"PULSE_SERVER": "unix:" + socket, "JACK_DEFAULT_SERVER": "edged-test",
		"DBUS_SESSION_BUS_ADDRESS": "unix:path=" + filepath.Join(home, "no-bus"),
	} {
		t.Setenv(name, value)
	}
	return func() func() {
		server := exec.Command("pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm",
			"--realtime=no", "--high-priority=no",
			"-L", "module-null-sink sink_name=loop rate=16000 channels=1 norewinds=1",
			"-L", "module-native-protocol-unix auth-anonymous=1 socket="+socket)
		server.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
		if err := server.Start(); err != nil {
			t.Fatal(err)
		}
		stop := func() { _, _ = server.Process.Kill(), server.Wait() }
		t.Cleanup(stop)
		for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
			out, err := exec.Command("pactl", "info").CombinedOutput()
			if err == nil {
				return stop
			}
			if time.Now().After(deadline) {
				t.Fatalf("pactl: %v: %s", err, out)
			}
		}
	}
}

func mustOpen(t *testing.T, card Card, formats []format) hal.AudioStream {
	t.Helper()
	s, err := card.open(formats)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}

// speakAndListen plays speech, and checks that it is captured whole, however late.
func speakAndListen(t *testing.T, card Card, formats []format) {
	t.Helper()
	const margin = 200 // samples either side of where the speech seems to be
	speech, began := soundtest.Speech(t), time.Now()
	card.Latency = roomy
	s := mustOpen(t, card, formats)
	// A card starts only once it has enough to play, so silence follows to the end.
	ctx, stop := context.WithCancel(t.Context())
	var writing sync.WaitGroup
	defer writing.Wait()
	defer stop()
	writing.Go(func() {
		for unplayed := append(make([]int16, hal.SampleRate/2), speech...); ctx.Err() == nil; {
			var frame hal.Frame
			unplayed = unplayed[copy(frame[:], unplayed):]
			if err := s.Write(&frame); err != nil {
				t.Error(err)
				return
			}
		}
	})
	var heard []int16
	listen := func(enough func() bool) {
		for deadline := time.Now().Add(patience); !enough(); {
			var frame hal.Frame
			if _, err := s.Read(&frame); err != nil || time.Now().After(deadline) {
				t.Fatalf("the speech has not come after %d samples: %v", len(heard), err)
			}
			heard = append(heard, frame[:]...)
		}
	}
	loud := func(sample int16) bool { return sample > 2000 }
	listen(func() bool { return slices.ContainsFunc(heard, loud) })
	lag := slices.IndexFunc(heard, loud) - slices.IndexFunc(speech, loud)
	listen(func() bool { return len(heard) >= lag+len(speech)+margin })

	if took, length := time.Since(began), time.Duration(len(heard))*time.Second/hal.SampleRate; took < length*3/4 {
		t.Errorf("%v of sound took %v", length, took)
	}
	if c, _ := soundtest.Match(speech, heard, lag-margin, lag+margin); c < 0.97 {
		t.Errorf("what was heard has a correlation of %.3f with what was played", c)
	}
}

func TestSpeechGoesThroughACardThatRefusesTheFirstFormat(t *testing.T) {
	privateSound(t)()
	speakAndListen(t, Card{Capture: "Microphone", Playback: "cab_speaker"}, []format{{2000000, 1}, {48000, 2}})
}

func TestCardThatIsLostComesBackAndPrintsNothing(t *testing.T) {
	start, card, printed := privateSound(t), Card{Latency: slack}, divertStderr(t)
	if _, err := card.Open(); !strings.Contains(fmt.Sprint(err), "no free playback device") {
		t.Fatalf("with no card: %v", err)
	}
	stop := start()
	s := mustOpen(t, card, usualFormats)
	var frame hal.Frame
	if _, err := s.Read(&frame); err != nil {
		t.Fatal(err)
	}
	stop()
	var readErr, writeErr error
	for deadline := time.Now().Add(patience); (readErr == nil || writeErr == nil) && time.Now().Before(deadline); {
		_, readErr = s.Read(&frame)
		writeErr = s.Write(&frame)
	}
	if !strings.Contains(fmt.Sprint(readErr), "capture device") || !strings.Contains(fmt.Sprint(writeErr), "playback device") {
		t.Fatalf("with the card gone: %v, %v", readErr, writeErr)
	}
	if err := s.Close(); err != nil {
		t.Error(err)
	}
	start()
	speakAndListen(t, card, usualFormats)
	if text := printed(); text != "" {
		t.Errorf("the libraries printed:\n%s", text)
	}
}

func TestLateReaderGetsTrueCaptureTimes(t *testing.T) {
	privateSound(t)()
	s := mustOpen(t, Card{Latency: 2 * time.Second}, usualFormats)
	var frame hal.Frame
	if _, err := s.Read(&frame); err != nil {
		t.Fatal(err)
	}
	stalled := time.Now()
	time.Sleep(1500 * time.Millisecond)
	captured, err := s.Read(&frame)
	if age := time.Since(captured); err != nil || age < 500*time.Millisecond || captured.Before(stalled.Add(-2*time.Second)) {
		t.Errorf("after a stall of 1.5 s, the frame is %v old: %v", age, err)
	}
}

// divertStderr collects what is written to descriptor 2, by C as well.
func divertStderr(t *testing.T) (printed func() string) {
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	file, err := os.Create(filepath.Join(t.TempDir(), "stderr"))
	must(err)
	saved, err := unix.Dup(unix.Stderr)
	must(err)
	must(unix.Dup3(int(file.Fd()), unix.Stderr, 0))
	t.Cleanup(func() { _, _, _ = unix.Dup3(saved, unix.Stderr, 0), unix.Close(saved), file.Close() })
	return func() string {
		text, err := os.ReadFile(file.Name())
		must(err)
		return string(text)
	}
}
