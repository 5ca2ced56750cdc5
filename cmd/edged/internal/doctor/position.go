package doctor

import (
	"context"
	"fmt"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/hal"
	"edged/hal/gnss"
)

const (
	position topic = "position"

	// positionPatience is several of a receiver's reports.
	positionPatience = 5 * time.Second
	positionRemedy   = "Check the antenna's view of the sky, and position.source."
)

func noPositionSource() Finding {
	return position.warn("there is no source, so an alert would not say where the vehicle is", "Set position.source.")
}

func checkPosition(ctx context.Context, c *config.Config) []Finding {
	if c.Gateway.Cab == nil {
		return nil
	}
	if c.Position == "" {
		return []Finding{noPositionSource()}
	}
	receiver, err := gnss.Parse(c.Position)
	if err != nil {
		return []Finding{position.fail(err.Error(), positionRemedy)}
	}
	ctx, stop := context.WithTimeout(ctx, positionPatience)
	defer stop()
	found := position.fail(fmt.Sprintf("%s gave no fix within %v", c.Position, positionPatience), positionRemedy)
	receiver.Watch(ctx, func(fix hal.Fix, err error) {
		switch {
		case ctx.Err() != nil:
		case err != nil:
			found = position.fail("there is no fix: "+err.Error(), positionRemedy)
		default:
			found = position.ok(fmt.Sprintf("at %.5f, %.5f", fix.Latitude, fix.Longitude))
			stop()
		}
	})
	return []Finding{found}
}
