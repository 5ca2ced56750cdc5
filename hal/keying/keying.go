// Package keying is a radio's key and carrier lines where there is no GPIO: the
// pins of a CM108 USB sound chip, and the control lines of a serial port. A device
// may be missing, come late or go away, and is opened again as soon as it can be.
package keying

import (
	"context"

	"edged/hal"
	"edged/hal/internal/contact"
)

// watch runs follow until ctx ends. follow gives each reading of a contact to its
// argument, and returns when it fails.
func watch(ctx context.Context, name string, report func(hal.ButtonState, error), follow func(read func(closed bool)) error) {
	contact.Watch(ctx, name, report, func(_ context.Context, enter func(hal.ButtonState)) error {
		state := hal.Failed
		return follow(func(closed bool) {
			if next := contact.After(state, closed); next != state {
				state = next
				enter(state)
			}
		})
	})
}
