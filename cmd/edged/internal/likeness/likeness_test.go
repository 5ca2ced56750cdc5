//go:build cgo

package likeness

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"edged/hal"
	"edged/hal/codec"
	"edged/hal/wav"
)

const ms = hal.SampleRate / 1000

var sentences = []string{"arrival", "answer", "queued", "mayday"}

func speech(t *testing.T, name string) []int16 {
	t.Helper()
	samples, err := wav.ReadFile("../demo/speech/" + name + ".wav")
	if err != nil {
		t.Fatal(err)
	}
	return samples
}

// transmit returns the pieces after AMR-WB and a volume control, between silences.
func transmit(t *testing.T, mode uint8, pieces ...[]int16) []int16 {
	t.Helper()
	amrwb, _ := codec.New()
	encoder, err := amrwb.NewEncoder()
	if err != nil {
		t.Fatal(err)
	}
	defer encoder.Close()
	decoder, err := amrwb.NewDecoder()
	if err != nil {
		t.Fatal(err)
	}
	defer decoder.Close()
	var heard []int16
	for chunk := range slices.Chunk(slices.Concat(make([]int16, 309*ms), slices.Concat(pieces...), make([]int16, 200*ms)), hal.FrameSamples) {
		var frame hal.Frame
		var coded [hal.MaxCodedFrame]byte
		copy(frame[:], chunk)
		decoder.Decode(&frame, coded[:encoder.Encode(coded[:], &frame, mode)])
		for _, sample := range frame {
			heard = append(heard, sample/3)
		}
	}
	return heard
}

func TestWholeSpeechIsFoundAfterTheCodec(t *testing.T) {
	for _, name := range sentences {
		for _, mode := range []uint8{0, 2, 8} {
			said := speech(t, name)
			match := Find(said, transmit(t, mode, said))
			if err := match.Check(0); err != nil || match.Mean() < 0.9 {
				t.Errorf("%s in mode %d: mean %.2f, %v", name, mode, match.Mean(), err)
			}
			if delay := match[0].HeardAt - match[0].SaidAt; (delay - 315*time.Millisecond).Abs() > hop {
				t.Errorf("%s in mode %d: found after %v", name, mode, delay)
			}
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for i, name := range sentences {
		said := speech(t, name)
		whole := Find(said, said)
		end := int((whole[len(whole)-1].SaidAt + SegmentLength).Milliseconds()) * ms
		holed := slices.Clone(said)
		clear(holed[250*ms : 400*ms])
		for want, heard := range map[string][]int16{
			"the start is clipped":     transmit(t, 8, said[60*ms:]),
			"the end is clipped":       transmit(t, 8, said[:end-60*ms]),
			"the speech has gaps":      transmit(t, 8, holed),
			"the speech was not heard": nil,
		} {
			if err := Find(said, heard).Check(0); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("%s: got %v, want %q", name, err, want)
			}
		}
		other := speech(t, sentences[(i+1)%len(sentences)])
		if match := Find(said, transmit(t, 8, other)); len(match.Missing()) < len(match)/3 {
			t.Errorf("%s: only %d of %d segments differ from other speech", name, len(match.Missing()), len(match))
		}
	}
}

func TestSpeechIsFollowedAmongOtherSpeechAndOverAPause(t *testing.T) {
	said, other := speech(t, "arrival"), speech(t, "answer")
	pause := make([]int16, 200*ms)
	match := Find(said, transmit(t, 8, other, pause, said[:len(said)/3], pause, said[len(said)/3:], pause, other))
	if err := match.Check(0.05); err != nil {
		t.Fatal(err)
	}
	first, last := match[0], match[len(match)-1]
	if drift := last.HeardAt - last.SaidAt - (first.HeardAt - first.SaidAt); (drift - 200*time.Millisecond).Abs() > hop {
		t.Errorf("the delay grew by %v", drift)
	}
}

func TestSilenceIsNeverAMatch(t *testing.T) {
	for _, said := range [][]int16{nil, make([]int16, 100*ms)} {
		if !Silent(said) || Find(said, said).Check(1) == nil {
			t.Errorf("%d samples of silence matched", len(said))
		}
	}
}
