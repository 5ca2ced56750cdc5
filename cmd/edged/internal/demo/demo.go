// Package demo plays a short incident through a real gateway, its cab, two
// handhelds and a station on loopback sockets. Only the sound cards and the
// backhaul are simulated. It checks what each listener heard, so it is also a
// quick test of an installation.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"edged/cmd/edged/internal/likeness"
	"edged/hal"
	"edged/hal/wav"
)

// maxSay keeps the whole demo under 30 s.
const maxSay = 11 * time.Second

// Options set up a demo.
type Options struct {
	// Say is a WAV file that the cab says first. Empty means a built-in sentence.
	Say string
	// Out is the folder that gets heard.wav.
	Out string
}

// Run plays the demo and prints its timeline to w. It fails if anything that was
// said was not heard.
func Run(ctx context.Context, w io.Writer, o Options) error {
	opening, err := openingLine(w, o.Say)
	if err != nil {
		return err
	}
	heardPath := filepath.Join(o.Out, "heard.wav")
	if err := prepareOutput(heardPath, o.Say); err != nil {
		return err
	}

	s, err := newStage(ctx, w)
	if err != nil {
		return err
	}
	for _, scene := range scenes(opening) {
		s.play(scene)
	}
	s.close()

	// A recording of a failure is worth having too.
	if err := errors.Join(s.err, wav.WriteFile(heardPath, s.bob.recording())); err != nil {
		return err
	}
	err = s.compare()
	fmt.Fprintf(w, "\nAccess time: %.1f ms from the cold press to the grant, the call's set-up included.\n", s.accessTime.Seconds()*1000)
	fmt.Fprintf(w, "What bob heard is in %s\n", heardPath)
	return err
}

func openingLine(w io.Writer, path string) (line, error) {
	if path == "" {
		return builtIn("arrival"), nil
	}
	samples, err := wav.ReadFile(path)
	if err != nil {
		return line{}, err
	}
	said := line{words: filepath.Base(path), samples: samples}
	if said.length() > maxSay {
		fmt.Fprintf(w, "%s lasts %.1f s. It is cut to its first %.0f s, to keep the demo short.\n\n", path, said.length().Seconds(), maxSay.Seconds())
		said.samples = samples[:maxSay/time.Second*hal.SampleRate]
	}
	if likeness.Silent(said.samples) {
		return line{}, fmt.Errorf("%s is silent, so nobody could tell whether it was heard: give a recording of speech", path)
	}
	return said, nil
}

// prepareOutput finds out before the demo, not after it, that path will not do.
func prepareOutput(path, say string) error {
	in, _ := os.Stat(say)
	if out, err := os.Stat(path); err == nil && os.SameFile(in, out) {
		return fmt.Errorf("the demo would overwrite %s, which it is to say: give another folder with --out", path)
	}
	err := os.MkdirAll(filepath.Dir(path), 0o755)
	if err == nil {
		err = wav.WriteFile(path, nil)
	}
	if err != nil {
		return fmt.Errorf("cannot write heard.wav: %w; give another folder with --out", err)
	}
	return nil
}
