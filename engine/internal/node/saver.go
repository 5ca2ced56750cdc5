package node

import (
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/saved"
)

const (
	// fewDevices are cheap enough to save at every change.
	fewDevices = 32
	// restPerDevice is some fifty times what it takes to encode one.
	restPerDevice = 200 * time.Microsecond
)

// saver hands over a gateway's durable state. That is always all of it, so when
// many devices register at once it rests between saves, or the work would grow
// with the square of their number.
type saver struct {
	clock *clock.Clock
	state func() saved.Gateway
	save  func(saved.Gateway)

	changed, closed bool
	rest            clock.Timer
}

// note is for a change that may wait out a rest.
func (s *saver) note() { s.changed = true }

// noteUrgent is for one that may not, such as an emergency.
func (s *saver) noteUrgent() {
	s.changed = true
	s.rest.Stop()
}

func (s *saver) settle() {
	if !s.rest.Running() {
		s.flush()
	}
}

func (s *saver) flush() {
	if !s.changed {
		return
	}
	s.changed = false
	state := s.state()
	s.save(state)
	if devices := len(state.Devices); devices > fewDevices && !s.closed {
		s.clock.Start(&s.rest, time.Duration(devices)*restPerDevice, func() {})
	}
}

func (s *saver) close() {
	s.closed = true
	s.rest.Stop()
}
