package rig

import (
	"path/filepath"
	"slices"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/hal"
	"edged/hal/codec"
	"edged/hal/wav"
)

// Speech is 16 kHz mono.
type Speech []int16

// Say synthesises words with espeak-ng. The first sample and the last are loud,
// so that clipping either end loses sound.
func Say(tb testing.TB, words string) Speech {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "said.wav")
	run(tb, "espeak-ng", "-w", path, words)
	samples, err := wav.ReadFile(path)
	check(tb, err)
	for range 2 {
		samples = samples[slices.IndexFunc(samples, func(sample int16) bool { return sample > 2000 }):]
		slices.Reverse(samples)
	}
	return samples
}

// Duration is how long it takes to say.
func (s Speech) Duration() time.Duration { return time.Duration(len(s)) * time.Second / hal.SampleRate }

// Encode codes speech in an AMR-WB mode, with a frame more for the coder's delay.
func (s Speech) Encode(tb testing.TB, mode uint8) (frames []handheld.Frame) {
	tb.Helper()
	amr, err := codec.New()
	check(tb, err)
	encoder, err := amr.NewEncoder()
	check(tb, err)
	defer encoder.Close()
	for chunk := range slices.Chunk(slices.Concat(s, make(Speech, hal.FrameSamples)), hal.FrameSamples) {
		var sound hal.Frame
		copy(sound[:], chunk)
		coded := make(handheld.Frame, hal.MaxCodedFrame)
		frames = append(frames, coded[:encoder.Encode(coded, &sound, mode)])
	}
	return frames
}

// Decode is the sound of frames.
func Decode(tb testing.TB, frames []handheld.Frame) (speech Speech) {
	tb.Helper()
	amr, err := codec.New()
	check(tb, err)
	decoder, err := amr.NewDecoder()
	check(tb, err)
	defer decoder.Close()
	for _, frame := range frames {
		var sound hal.Frame
		decoder.Decode(&sound, frame)
		speech = append(speech, sound[:]...)
	}
	return speech
}
