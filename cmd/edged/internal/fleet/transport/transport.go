// Package transport carries bundles to vehicles and their reports back: through
// an MQTT broker, a web server or a folder. It trusts none of them, and knows
// nothing of what a bundle holds.
package transport

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/engine/report"
)

const (
	firstRetry, lastRetry = time.Second, 2 * time.Minute
	// answerTimeout allows for a poor mobile link.
	answerTimeout = 30 * time.Second
	maxReport     = 64 << 10
)

// ReportVersion is the V of a Report.
const ReportVersion = 1

// Report is what a vehicle says of itself.
type Report struct {
	V       int    `json:"v"`
	Vehicle string `json:"vehicle"`
	Version string `json:"version"`
	report.Configuration
	// Refused is the bundle.Digest of the file that Refusal is about.
	Refused  string             `json:"refused,omitempty"`
	Healthy  bool               `json:"healthy"`
	Faults   []report.FaultCode `json:"faults,omitempty"`
	Firmware string             `json:"firmware,omitempty"`
}

// Vehicle is one end of a link. Its methods run a link until their context ends.
type Vehicle struct {
	Fleet, Name string
	config.Links
	Dialer Dialer
	// Offer is given each file that arrives.
	Offer func(data []byte)
	// State is told nil when the link works, and otherwise why it does not.
	State   func(error)
	Reports *Latest
}

// Latest holds a vehicle's report, in JSON, for its links to send.
type Latest struct {
	mutex   sync.Mutex
	data    []byte
	changed chan struct{}
}

// Set never blocks, and ignores a report that is no news.
func (l *Latest) Set(data []byte) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if string(data) != string(l.data) && l.changed != nil {
		close(l.changed)
		l.changed = nil
	}
	l.data = data
}

// Get also returns a channel that is closed at the next change.
func (l *Latest) Get() ([]byte, <-chan struct{}) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.changed == nil {
		l.changed = make(chan struct{})
	}
	return l.data, l.changed
}

// backoff spreads out the retries of a fleet that lost its server at one instant.
type backoff struct{ last time.Duration }

func (b *backoff) next() time.Duration {
	b.last = min(max(2*b.last, firstRetry), lastRetry)
	return b.last/2 + rand.N(b.last/2)
}

func jitter(d time.Duration) time.Duration { return d*4/5 + rand.N(d*2/5) }

// pause is false if ctx ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}
