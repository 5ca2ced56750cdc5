//go:build cgo

package audio

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"edged/hal"
	"edged/hal/internal/soundtest"
)

// slack is buffering enough for a busy machine.
const slack = 400 * time.Millisecond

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
		for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(20 * time.Millisecond) {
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

// speakAndListen plays speech, and checks that it is captured whole.
func speakAndListen(t *testing.T, s hal.AudioStream, speech []int16) {
	t.Helper()
	const second = hal.SampleRate
	played := slices.Concat(make([]int16, second/2), speech, make([]int16, second*3/2))
	written, began := make(chan error, 1), time.Now()
	go func() {
		var err error
		for at := 0; at < len(played) && err == nil; at += hal.FrameSamples {
			err = s.Write((*hal.Frame)(played[at:]))
		}
		written <- err
	}()
	heard := make([]int16, len(played))
	for frame := range slices.Chunk(heard, hal.FrameSamples) {
		if _, err := s.Read((*hal.Frame)(frame)); err != nil {
			t.Error(err)
			break
		}
	}
	if err := <-written; err != nil {
		t.Fatal(err)
	}
	if took, length := time.Since(began), time.Duration(len(played))*time.Second/second; took < length-2*slack {
		t.Errorf("%v of sound took %v", length, took)
	}
	loud := func(sample int16) bool { return sample > 2000 }
	lag := slices.IndexFunc(heard, loud) - slices.IndexFunc(speech, loud)
	if c, _ := soundtest.Match(speech, heard, lag-200, lag+200); c < 0.97 {
		t.Errorf("what was heard has a correlation of %.3f with what was played", c)
	}
}

func TestSpeechGoesThroughACardThatRefusesTheFirstFormat(t *testing.T) {
	privateSound(t)()
	card := Card{Capture: "Microphone", Playback: "cab_speaker", Latency: slack}
	speakAndListen(t, mustOpen(t, card, []format{{2000000, 1}, {48000, 2}}), soundtest.Speech(t))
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
	for range 200 {
		_, readErr = s.Read(&frame)
		if writeErr = s.Write(&frame); readErr != nil && writeErr != nil {
			break
		}
	}
	if !strings.Contains(fmt.Sprint(readErr), "capture device") || !strings.Contains(fmt.Sprint(writeErr), "playback device") {
		t.Fatalf("with the card gone: %v, %v", readErr, writeErr)
	}
	if err := s.Close(); err != nil {
		t.Error(err)
	}
	start()
	speakAndListen(t, mustOpen(t, card, usualFormats), soundtest.Speech(t))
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
