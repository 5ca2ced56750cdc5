//go:build cgo

package audio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gordonklaus/portaudio"

	"edged/hal"
)

// Open looks for the card afresh and starts it.
func (c Card) Open() (hal.AudioStream, error) { return c.open(usualFormats) }

func (c Card) open(formats []format) (hal.AudioStream, error) {
	library.Lock()
	defer library.Unlock()
	rescan()
	s := &stream{card: c, formats: formats}
	if err := s.start(); err != nil {
		return nil, err
	}
	running = append(running, s)
	return s, nil
}

type stream struct {
	card    Card
	formats []format
	// using is shared by Read and Write, and taken whole to replace the devices.
	using               sync.RWMutex
	microphone, speaker *device
	// lost says why the devices could not be opened again.
	lost error
}

func (s *stream) start() error {
	if err := initialize(); err != nil {
		return fmt.Errorf("starting PortAudio: %s", cause(err))
	}
	// Two streams, because PortAudio lets only one thread use each.
	latency := cmp.Or(s.card.Latency, DefaultLatency)
	var err error
	if s.speaker, err = openDevice(playback, s.card.Playback, latency, s.formats); err != nil {
		return errors.Join(err, portaudio.Terminate())
	}
	if s.microphone, err = openDevice(capture, s.card.Capture, latency, s.formats); err != nil {
		_ = s.release()
	}
	return err
}

// Read dates the frame by the sound that is queued behind it, so a late reader
// gets true times. Delay inside the card is unknown, and makes a time slightly
// late, which can never clip speech.
func (s *stream) Read(frame *hal.Frame) (time.Time, error) {
	s.using.RLock()
	defer s.using.RUnlock()
	if s.lost != nil {
		return time.Time{}, s.lost
	}
	m := s.microphone
	if err := awaitFrames(m, m.AvailableToRead, m.frameSamples(), m.latency); err != nil {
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
	s.using.RLock()
	defer s.using.RUnlock()
	if s.lost != nil {
		return s.lost
	}
	if err := awaitFrames(s.speaker, s.speaker.AvailableToWrite, s.speaker.frameSamples(), s.speaker.latency); err != nil {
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
	running = slices.DeleteFunc(running, func(other *stream) bool { return other == s })
	return s.release()
}

func (s *stream) release() error {
	if s.speaker == nil {
		return nil
	}
	var errs []error
	for _, d := range []*device{s.microphone, s.speaker} {
		if d != nil {
			errs = append(errs, d.close())
		}
	}
	s.microphone, s.speaker = nil, nil
	return errors.Join(append(errs, portaudio.Terminate())...)
}
