package detect

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"edged/engine/settings"
	"edged/hal"
	"edged/hal/wav"
)

func digitsIn(sound []int16) (digits string) {
	var d DTMF
	for at := 0; at+hal.FrameSamples <= len(sound); at += hal.FrameSamples {
		if digit := d.Digit((*hal.Frame)(sound[at:])); digit != 0 {
			digits += string(digit)
		}
	}
	return digits
}

func TestEveryDigitIsFoundOnceOffPitchAndWithTwist(t *testing.T) {
	const dialled, length = keypad + "11", 60 * hal.SampleRate / 1000
	for _, pitch := range []float64{0.985, 1, 1.015} {
		for _, levels := range [][2]float64{{8000, 8000}, {400, 900}, {6000, 3500}} {
			sound := make([]int16, 137)
			for _, digit := range dialled {
				key := strings.IndexRune(keypad, digit)
				for i := range length {
					phase := 2 * math.Pi * pitch * float64(i) / hal.SampleRate
					sound = append(sound, int16(levels[0]*math.Sin(phase*rows[key/4])+levels[1]*math.Sin(phase*columns[key%4])))
				}
				sound = append(sound, make([]int16, length+7)...)
			}
			if got := digitsIn(sound); got != dialled {
				t.Errorf("pitch %v, levels %v: got %q", pitch, levels, got)
			}
		}
	}
}

func TestSpeechHasNoDigits(t *testing.T) {
	for _, name := range []string{"answer", "arrival", "interrupted", "mayday", "queued"} {
		speech, err := wav.ReadFile("../../../../cmd/edged/internal/demo/speech/" + name + ".wav")
		if got := digitsIn(speech); err != nil || got != "" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestCodeIsDialledWithoutLongPauses(t *testing.T) {
	var d Dialler
	var now time.Duration
	var got []Command
	for _, digit := range []byte("9911" + "91 1" + strings.Repeat("5", 40) + "#0") {
		if now += time.Second; digit == ' ' {
			now += digitGap
		} else if command := d.Dial(digit, now, settings.Codes{Emergency: "911", Cancel: "#0"}); command != Nothing {
			got = append(got, command)
		}
	}
	if !slices.Equal(got, []Command{Raise, Cancel}) {
		t.Errorf("got %v", got)
	}
}

func TestClickAndOffsetAreNoSpeech(t *testing.T) {
	var v Voice
	offset, click := hal.Frame(slices.Repeat([]int16{3000}, hal.FrameSamples)), hal.Frame{30000}
	for i, frame := range []hal.Frame{offset, offset, click, {}, click, click} {
		if got := v.Hears(&frame, time.Duration(i)*hal.FrameDuration, settings.DefaultVoiceDetection()); got != (i == 5) {
			t.Errorf("frame %d: got %v", i, got)
		}
	}
}
