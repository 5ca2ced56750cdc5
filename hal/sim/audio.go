// Package sim is hardware made of memory, for the sim board, the demo and tests.
// It keeps real time, or the virtual time of testing/synctest.
package sim

import (
	"errors"
	"sync"
	"time"

	"edged/hal"
)

const samplePeriod = time.Second / hal.SampleRate

var errUnplugged = errors.New("the simulated sound card is unplugged")

// Audio is a sound card with a talker in front of its microphone. Its clock does
// not drift: a caller that was held up gets every frame that it missed.
type Audio struct {
	speaker func(*hal.Frame)

	mu        sync.Mutex
	speech    []int16
	prompts   []prompt // those that capture has yet to reach
	stream    *stream  // the only one that works
	unplugged bool
}

type prompt struct {
	at     time.Time
	speech []int16
}

// NewAudio returns a card whose microphone is silent until Prompt. The speaker
// function, which may be nil, is lent each frame that is played.
func NewAudio(speech []int16, speaker func(*hal.Frame)) *Audio {
	return &Audio{speech: speech, speaker: speaker}
}

// Say sets what the next Prompt speaks. The caller must not change it afterwards.
func (a *Audio) Say(speech []int16) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.speech = speech
}

// Prompt starts the speech at the first sample that is captured from now on.
func (a *Audio) Prompt() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.stream == nil {
		a.prompts = nil
	}
	a.prompts = append(a.prompts, prompt{time.Now(), a.speech})
}

// Unplug makes the open stream fail for good, and Open fail until Plug.
func (a *Audio) Unplug() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.unplugged, a.stream, a.prompts = true, nil, nil
}

// Plug undoes Unplug.
func (a *Audio) Plug() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.unplugged = false
}

// Open starts a stream, which takes the place of any earlier one.
func (a *Audio) Open() (hal.AudioStream, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.unplugged {
		return nil, errUnplugged
	}
	a.stream = &stream{card: a, nextCapture: time.Now()}
	return a.stream, nil
}

type stream struct {
	card        *Audio
	nextCapture time.Time // the reader's
	unspoken    []int16   // the reader's
	nextPlay    time.Time // the writer's; zero before its first frame
}

func (s *stream) Read(frame *hal.Frame) (time.Time, error) {
	captured := s.nextCapture
	s.nextCapture = captured.Add(hal.FrameDuration)
	time.Sleep(time.Until(s.nextCapture))

	a := s.card
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.stream != s {
		return time.Time{}, errUnplugged
	}
	for i := range frame {
		for len(a.prompts) > 0 && a.prompts[0].at.Sub(captured) <= time.Duration(i)*samplePeriod {
			s.unspoken, a.prompts = a.prompts[0].speech, a.prompts[1:]
		}
		frame[i] = 0
		if len(s.unspoken) > 0 {
			frame[i], s.unspoken = s.unspoken[0], s.unspoken[1:]
		}
	}
	return captured, nil
}

func (s *stream) Write(frame *hal.Frame) error {
	if s.nextPlay.IsZero() {
		s.nextPlay = time.Now()
	}
	a := s.card
	a.mu.Lock()
	gone := a.stream != s
	a.mu.Unlock()
	if gone {
		return errUnplugged
	}
	if a.speaker != nil {
		a.speaker(frame)
	}
	s.nextPlay = s.nextPlay.Add(hal.FrameDuration)
	time.Sleep(time.Until(s.nextPlay))
	return nil
}

func (s *stream) Close() error {
	a := s.card
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.stream == s {
		a.stream, a.prompts = nil, nil
	}
	return nil
}
