package engine

import (
	"time"

	"edged/engine/internal/media/detect"
	"edged/hal"
)

// radioCard is the radio's sound card, with the port's rules in each direction.
type radioCard struct{ *donor }

func (c radioCard) Open() (hal.AudioStream, error) {
	card, err := c.wiring.Audio.Open()
	if err != nil {
		return nil, err
	}
	return &radioStream{AudioStream: card, donor: c.donor}, nil
}

type radioStream struct {
	hal.AudioStream
	donor   *donor
	talking bool // the reader's
}

// Read presses and releases between two frames, and dates the frame after that,
// so the frames that are sent are exactly those that the port let through.
func (s *radioStream) Read(frame *hal.Frame) (time.Time, error) {
	captured, err := s.AudioStream.Read(frame)
	if err != nil {
		return captured, err
	}
	d := s.donor
	d.mutex.Lock()
	talking, command := d.port.Receive(frame, captured.Sub(d.began))
	d.mutex.Unlock()
	if talking != s.talking {
		s.talking = talking
		d.loop.Do(func() { d.setPTT(talking) })
	}
	if command != detect.Nothing {
		d.loop.Assure(func() { d.obey(command) })
	}
	return time.Now(), nil
}

// Transmit implements voice.Keyed.
func (s *radioStream) Transmit(frame *hal.Frame, sound bool) error {
	d := s.donor
	d.mutex.Lock()
	d.demand.Sound = sound
	d.port.Transmit(frame, d.demand, d.now())
	d.mutex.Unlock()
	d.wakeKey()
	return s.Write(frame)
}

func (s *radioStream) Prioritise() {
	if card, ok := s.AudioStream.(hal.Prioritiser); ok {
		card.Prioritise()
	}
}

func (s *radioStream) Close() error {
	d := s.donor
	d.change(func() { d.port.Stop(d.now()) })
	d.wakeKey()
	d.loop.Assure(func() {
		d.node.SetCard(false)
		d.setPTT(false)
	})
	return s.AudioStream.Close()
}
