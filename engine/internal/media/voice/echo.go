package voice

import (
	"sync"

	"edged/hal"
)

// echoBacklog is how many played frames wait for their capture. The card's two
// directions run at one pace, but each wakes in its own time.
const echoBacklog = 8

// echo takes the speaker's sound out of the microphone's, in a full-duplex call.
type echo struct {
	// These belong to the goroutine that captures.
	canceller hal.EchoCanceller
	reference hal.Frame

	mu sync.Mutex
	// fresh says that the canceller has yet to forget the last call.
	on, fresh     bool
	played        [echoBacklog]hal.Frame
	first, length int
	// owed counts the captures that found nothing played. As many played frames are
	// skipped, so that the two streams keep the offset that the canceller has learnt.
	owed int
}

// CancelEcho turns echo cancellation on or off. It does nothing without Config.Echo.
func (v *Voice) CancelEcho(on bool) {
	e := &v.echo
	e.mu.Lock()
	defer e.mu.Unlock()
	e.on, e.fresh, e.length, e.owed = on && v.config.Echo != nil, true, 0, 0
}

func (e *echo) play(frame *hal.Frame) {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case !e.on:
		return
	case e.owed > 0:
		e.owed--
		return
	case e.length == echoBacklog:
		e.first, e.length = (e.first+1)%echoBacklog, e.length-1
	}
	e.played[(e.first+e.length)%echoBacklog] = *frame
	e.length++
}

func (e *echo) capture(frame *hal.Frame) {
	e.mu.Lock()
	// The streams are paired from the first frame that is played.
	on, fresh := e.on && (e.length > 0 || !e.fresh), e.fresh
	if on {
		e.fresh = false
		if e.length > 0 {
			e.reference = e.played[e.first]
			e.first, e.length = (e.first+1)%echoBacklog, e.length-1
		} else {
			e.reference, e.owed = hal.Frame{}, min(e.owed+1, echoBacklog)
		}
	}
	e.mu.Unlock()
	if on && fresh {
		e.canceller.Reset()
	}
	if on {
		e.canceller.Cancel(frame, &e.reference)
	}
}
