//go:build cgo

package audio

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/gordonklaus/portaudio"

	"edged/hal"
)

// Open looks for the card afresh and starts it.
func (c Card) Open() (hal.AudioStream, error) { return c.open(usualFormats) }

func (c Card) open(formats []format) (hal.AudioStream, error) {
	library.Lock()
	defer library.Unlock()
	if err := initialize(); err != nil {
		return nil, fmt.Errorf("starting PortAudio: %s", cause(err))
	}
	// Two streams, because PortAudio lets only one thread use each.
	s, latency := new(stream), cmp.Or(c.Latency, DefaultLatency)
	var err error
	if s.speaker, err = openDevice(playback, c.Playback, latency, formats); err == nil {
		s.microphone, err = openDevice(capture, c.Capture, latency, formats)
	}
	if err != nil {
		_ = s.release()
		return nil, err
	}
	return s, nil
}

type stream struct {
	microphone, speaker *device
	closed              bool
}

// Read dates the frame by the sound that is queued behind it, so a late reader
// gets true times. Delay inside the card is unknown, and makes a time slightly
// late, which can never clip speech.
func (s *stream) Read(frame *hal.Frame) (time.Time, error) {
	m := s.microphone
	if err := awaitFrames(m, m.AvailableToRead, m.frames, m.latency); err != nil {
		return time.Time{}, m.failure(err)
	}
	if err := m.Read(); err != nil && !errors.Is(err, portaudio.InputOverflowed) {
		return time.Time{}, m.failure(err)
	}
	unread, _ := m.AvailableToRead() // a lasting error comes again at the next Read
	captured := time.Now().Add(-m.age(unread))
	m.fromCard(frame)
	return captured, nil
}

func (s *stream) Write(frame *hal.Frame) error {
	if err := awaitFrames(s.speaker, s.speaker.AvailableToWrite, s.speaker.frames, s.speaker.latency); err != nil {
		return s.speaker.failure(err)
	}
	s.speaker.toCard(frame)
	if err := s.speaker.Write(); err != nil && !errors.Is(err, portaudio.OutputUnderflowed) {
		return s.speaker.failure(err)
	}
	return nil
}

func (s *stream) Close() error {
	library.Lock()
	defer library.Unlock()
	if s.closed {
		return nil
	}
	s.closed = true
	return s.release()
}

func (s *stream) release() error {
	var errs []error
	for _, d := range []*device{s.microphone, s.speaker} {
		if d != nil {
			errs = append(errs, d.close())
		}
	}
	return errors.Join(append(errs, portaudio.Terminate())...)
}
