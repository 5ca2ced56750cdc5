// Package update is a gateway's side of a change of configuration. It decides
// which settings should be in force, has its Host apply them, and goes back when
// they do not work.
package update

import (
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/faults"
	"edged/engine/report"
)

// Host is the running gateway.
type Host interface {
	// Apply puts settings in force. After an error, the old ones still are.
	Apply(*config.Config) error
	Activity() Activity
	Healthy() bool
	Faults() []report.Fault
	faults.Board
	// Record must not block.
	Record(report.Event)
}

// Wait is the error of an Apply that should be tried again soon. It says why.
type Wait string

func (w Wait) Error() string { return string(w) }

// Activity is the most urgent thing that a gateway is doing.
type Activity int

// The activities, in rising order.
const (
	Idle Activity = iota
	Call
	Talk
	Emergency
)
