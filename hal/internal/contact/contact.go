// Package contact is what the drivers of hal.Button have in common.
package contact

import (
	"context"
	"fmt"
	"time"

	"edged/hal"
)

// RetryInterval is how often a contact that failed is tried again.
const RetryInterval = time.Second

// After returns the state that follows a reading. Until its first, a contact is Failed.
func After(state hal.ButtonState, closed bool) hal.ButtonState {
	switch {
	case !closed:
		return hal.Released
	case state == hal.Failed:
		return hal.Stuck
	case state == hal.Released:
		return hal.Pressed
	}
	return state
}

// Watch runs follow, which reports states until it fails, again and again until ctx
// ends. A fault is reported under name, and again only if its cause changes.
func Watch(ctx context.Context, name string, report func(hal.ButtonState, error), follow func(context.Context, func(hal.ButtonState)) error) {
	var fault string
	for {
		err := follow(ctx, func(state hal.ButtonState) {
			fault = ""
			report(state, nil)
		})
		if ctx.Err() != nil {
			return
		}
		if err.Error() != fault {
			fault = err.Error()
			report(hal.Failed, fmt.Errorf("%s: %w", name, err))
		}
		select {
		case <-time.After(RetryInterval):
		case <-ctx.Done():
			return
		}
	}
}
