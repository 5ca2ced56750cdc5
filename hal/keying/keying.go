// Package keying is a radio's key and carrier lines where there is no GPIO: the
// pins of a CM108 USB sound chip, and the control lines of a serial port. A device
// may be missing, come late or go away, and is opened again as soon as it can be.
package keying

import (
	"context"
	"time"

	"edged/hal"
	"edged/hal/internal/contact"
)

// watch runs follow until ctx ends. follow gives each reading of a contact to its
// argument, and returns when it fails.
func watch(ctx context.Context, report func(hal.ButtonState, error), follow func(read func(closed bool)) error) {
	last, reported := hal.Failed, false
	change := func(state hal.ButtonState, err error) {
		if state != last || !reported {
			last, reported = state, true
			report(state, err)
		}
	}
	for {
		err := follow(func(closed bool) { change(contact.After(last, closed), nil) })
		if ctx.Err() != nil {
			return
		}
		change(hal.Failed, err)
		select {
		case <-ctx.Done():
			return
		case <-time.After(contact.RetryInterval):
		}
	}
}
