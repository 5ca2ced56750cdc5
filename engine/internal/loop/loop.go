// Package loop is the one goroutine that owns a node's rules. It gives them
// events one at a time, and moves their clock with the monotonic time, so a jump
// of the wall clock changes nothing.
package loop

import (
	"sync"
	"time"

	"edged/engine/internal/clock"
)

const (
	postRoom = 1024
	feedRoom = 64
)

// Loop runs functions in turn. There are three ways in, so that a flood by one
// cannot starve the others.
type Loop struct {
	// Clock is for the loop's goroutine alone.
	Clock clock.Clock

	posted, fed chan func()

	mutex   sync.Mutex
	assured []func()
	wake    chan struct{}

	stop, stopped chan struct{}
}

// New returns a loop that queues until it is started.
func New() *Loop {
	return &Loop{
		posted: make(chan func(), postRoom), fed: make(chan func(), feedRoom),
		wake: make(chan struct{}, 1), stop: make(chan struct{}), stopped: make(chan struct{}),
	}
}

// Start runs the loop. settle is called after each event and each run of timers.
func (l *Loop) Start(settle func()) { go l.run(settle) }

// Stop ends the loop and waits for it. What is still queued is dropped.
func (l *Loop) Stop() {
	close(l.stop)
	<-l.stopped
}

// Post queues f unless there is no room. It never blocks.
func (l *Loop) Post(f func()) bool {
	select {
	case l.posted <- f:
		return true
	default:
		return false
	}
}

// Feed queues f, and waits for room. It is for readers of the network.
func (l *Loop) Feed(f func()) {
	select {
	case l.fed <- f:
	case <-l.stop:
	}
}

// Assure queues f without blocking and without fail. It is for what cannot come
// in a flood: buttons, and the other loop.
func (l *Loop) Assure(f func()) {
	l.mutex.Lock()
	l.assured = append(l.assured, f)
	l.mutex.Unlock()
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Ask runs f on l and returns its result, or false if l stopped first.
func Ask[T any](l *Loop, f func() T) (result T, ok bool) {
	answer := make(chan T, 1)
	l.Assure(func() { answer <- f() })
	select {
	case result = <-answer:
		return result, true
	case <-l.stopped:
		return result, false
	}
}

// Do runs f and waits for it. It reports false if l stopped first.
func (l *Loop) Do(f func()) bool {
	_, ran := Ask(l, func() struct{} {
		f()
		return struct{}{}
	})
	return ran
}

func (l *Loop) run(settle func()) {
	defer close(l.stopped)
	began := time.Now()
	deadline := time.NewTimer(0)
	defer deadline.Stop()
	handle := func(event func()) {
		now := time.Since(began)
		due, timed := l.Clock.Next()
		l.Clock.Advance(now)
		if timed && due <= now {
			l.Clock.Drain(settle)
		}
		event()
		l.Clock.Drain(settle)
	}
	for {
		select {
		case <-l.stop:
			return
		case event := <-l.posted:
			handle(event)
		case event := <-l.fed:
			handle(event)
		case <-l.wake:
			l.mutex.Lock()
			events := l.assured
			l.assured = nil
			l.mutex.Unlock()
			for _, event := range events {
				handle(event)
			}
		case <-deadline.C:
			handle(func() {})
		}
		if due, ok := l.Clock.Next(); ok {
			deadline.Reset(due - time.Since(began))
		}
	}
}
