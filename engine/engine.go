// Package engine is a whole MCPTT system behind one facade: settings and
// commands go in, events and snapshots come out. It gives the rules their
// sockets, clock, storage and hardware, and holds none of its own.
package engine

import (
	"crypto/rand"
	"time"

	"edged/engine/internal/loop"
	"edged/engine/internal/node"
	"edged/engine/internal/route"
	"edged/engine/internal/signalling"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

const (
	// farewellWait bounds the wait for the answers to our BYEs at Close.
	farewellWait = 500 * time.Millisecond
	// snapshotWait bounds a snapshot's wait for the disk, so that what it shows
	// would survive a power cut.
	snapshotWait = 200 * time.Millisecond
)

// Options are an engine's surroundings.
type Options struct {
	// Devices is the cab's hardware. It is not needed without a cab.
	Devices hal.Devices
	// StateDir is where what must survive a restart is kept. Empty keeps nothing.
	StateDir string
	// Events, which may be nil, is called from the engine's goroutines and must
	// not block.
	Events func(report.Event)
	// Fetch is needed only for settings.Tokens.KeyURL.
	Fetch Fetch
}

func (o *Options) emit(event report.Event) {
	if o.Events != nil {
		event.Time = time.Now()
		o.Events(event)
	}
}

func nodeConfig(l *loop.Loop, gateway *settings.Gateway, transport signalling.Transport, guards route.Guards, options *Options) node.Config {
	config := node.Config{Clock: &l.Clock, Settings: gateway, Transport: transport, Guards: guards, Emit: options.emit}
	_, _ = rand.Read(config.Seed[:]) // never fails
	return config
}

// farewell lets a node's last requests be answered before its loop stops.
type farewell struct {
	// done, which is the loop's, is nil until Close.
	done chan struct{}
}

// say runs goodbye on l, waits briefly, and stops l.
func (f *farewell) say(l *loop.Loop, goodbye func()) {
	done := make(chan struct{})
	l.Do(func() {
		goodbye()
		f.done = done
	})
	select {
	case <-done:
	case <-time.After(farewellWait):
	}
	l.Stop()
}

func (f *farewell) check(stack *signalling.Stack) {
	if f.done != nil && !stack.Busy() {
		close(f.done)
		f.done = nil
	}
}
