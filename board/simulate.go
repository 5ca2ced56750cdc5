package board

import (
	"errors"
	"fmt"
	"os"
	"sync"

	"edged/hal"
	"edged/hal/sim"
	"edged/hal/wav"
)

func (h *Hardware) simulate(options Options) (err error) {
	for _, name := range hal.LampNames() {
		h.Lamps[name] = new(sim.Lamp)
	}
	h.Audio, err = h.simulatedCard(Files{options.Microphone, options.Speaker})
	return err
}

func (h *Hardware) simulatedCard(files Files) (hal.Audio, error) {
	var speech []int16
	if files.Microphone != "" {
		var err error
		if speech, err = wav.ReadFile(files.Microphone); err != nil {
			return nil, fmt.Errorf("the simulated microphone: %w", err)
		}
	}
	var speaker func(*hal.Frame)
	if files.Speaker != "" {
		if sameFile(files.Microphone, files.Speaker) {
			return nil, fmt.Errorf("the simulated speaker would overwrite the microphone's file %s: give it another path", files.Microphone)
		}
		file, err := wav.Create(files.Speaker)
		if err != nil {
			return nil, fmt.Errorf("the simulated speaker: %w", err)
		}
		r := &recorder{file: file}
		speaker, h.closers = r.record, append(h.closers, r)
	}
	return sim.NewAudio(speech, speaker), nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// recorder stops at its first error and keeps it for Close, so that a full disk
// does not stop the speaker.
type recorder struct {
	mu   sync.Mutex
	file *wav.Writer
	err  error
}

func (r *recorder) record(frame *hal.Frame) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err == nil {
		r.err = r.file.Write(frame[:])
	}
}

func (r *recorder) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := errors.Join(r.err, r.file.Close()); err != nil {
		return fmt.Errorf("the simulated speaker: %w", err)
	}
	return nil
}
