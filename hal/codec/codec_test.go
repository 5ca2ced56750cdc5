//go:build cgo

package codec

import (
	"bytes"
	"slices"
	"testing"

	"edged/hal"
	"edged/hal/internal/soundtest"
)

func coders(t *testing.T) (hal.Encoder, hal.Decoder) {
	t.Helper()
	c, err := New()
	if err != nil {
		t.Fatal(err)
	}
	e, err := c.NewEncoder()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(e.Close)
	d, err := c.NewDecoder()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(d.Close)
	return e, d
}

func encode(e hal.Encoder, speech []int16, mode uint8) (frames [][]byte) {
	for samples := range slices.Chunk(speech, hal.FrameSamples) {
		coded := make([]byte, hal.MaxCodedFrame)
		frames = append(frames, coded[:e.Encode(coded, (*hal.Frame)(samples), mode)])
	}
	return frames
}

func decode(d hal.Decoder, frames ...[]byte) (speech []int16) {
	var frame hal.Frame
	for _, coded := range frames {
		d.Decode(&frame, coded)
		speech = append(speech, frame[:]...)
	}
	return speech
}

func TestSpeechSurvivesEveryMode(t *testing.T) {
	speech := soundtest.Speech(t)
	for mode, size := range []int{18, 24, 33, 37, 41, 47, 51, 59, 61, 61} {
		e, d := coders(t)
		frames := encode(e, speech, uint8(mode))
		for _, coded := range frames {
			if len(coded) != size || coded[0] != byte(min(mode, 8)<<3|4) {
				t.Fatalf("mode %d: %d octets with header %#x", mode, len(coded), coded[0])
			}
		}
		if c, _ := soundtest.Match(speech[:hal.SampleRate], decode(d, frames...), 85, 105); c < 0.7 {
			t.Errorf("mode %d: correlation %.2f", mode, c)
		}
	}
}

func TestDamagedFramesAreConcealed(t *testing.T) {
	e, d := coders(t)
	frames := encode(e, soundtest.Speech(t), 8)
	after := func(coded []byte) []int16 {
		d.Reset()
		decode(d, frames[:8]...)
		return decode(d, coded)
	}
	concealed, next := after([]byte{lostHeader}), frames[8]
	if slices.Max(concealed) < 500 || slices.Equal(concealed, after(next)) {
		t.Fatal("a lost frame should sound like, but not the same as, the speech around it")
	}
	for name, coded := range map[string][]byte{
		"empty":         nil,
		"header only":   next[:1],
		"one short":     next[:len(next)-1],
		"bad quality":   append([]byte{next[0] &^ qualityBit}, next[1:]...),
		"reserved type": append([]byte{11<<3 | qualityBit}, next[1:]...),
		"short SID":     {9<<3 | qualityBit, 1, 2},
	} {
		if !slices.Equal(after(coded), concealed) {
			t.Errorf("%s: not concealed", name)
		}
	}
}

func TestResetForgetsEarlierSound(t *testing.T) {
	e, d := coders(t)
	speech := soundtest.Speech(t)[:20*hal.FrameSamples]
	frames := encode(e, speech, 2)
	heard := decode(d, frames...)
	e.Reset()
	d.Reset()
	if !slices.EqualFunc(encode(e, speech, 2), frames, bytes.Equal) || !slices.Equal(decode(d, frames...), heard) {
		t.Error("a reset coder differs from a new one")
	}
}

func TestFramesAllocateNothing(t *testing.T) {
	e, d := coders(t)
	frame, coded := new(hal.Frame), make([]byte, hal.MaxCodedFrame)
	if n := testing.AllocsPerRun(20, func() {
		d.Decode(frame, coded[:e.Encode(coded, frame, 8)])
		d.Decode(frame, nil)
	}); n != 0 {
		t.Errorf("%v allocations per frame", n)
	}
}

func FuzzDecode(f *testing.F) {
	for frameType := range byte(16) {
		f.Add(bytes.Repeat([]byte{frameType<<3 | qualityBit}, 70))
	}
	f.Fuzz(func(t *testing.T, coded []byte) {
		_, d := coders(t)
		first := decode(d, coded, coded, nil)
		d.Reset()
		if !slices.Equal(first, decode(d, coded, coded, nil)) {
			t.Error("the sound depends on memory outside the frame")
		}
	})
}
