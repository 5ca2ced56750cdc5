package engine

import (
	"context"

	"edged/engine/internal/loop"
)

// Turning reports whether the gateway's loop, its cab's and its radios' each take a turn
// before ctx ends. It is what a watchdog should ask: unlike Healthy it depends on
// no device, disk or network, so it fails only where a restart would help.
func (g *Gateway) Turning(ctx context.Context) bool {
	for _, d := range g.radios {
		if !turns(ctx, d.loop) {
			return false
		}
	}
	return turns(ctx, g.loop) && (g.cab == nil || turns(ctx, g.cab.loop))
}

func turns(ctx context.Context, l *loop.Loop) bool {
	turned := make(chan struct{})
	l.Assure(func() { close(turned) })
	select {
	case <-turned:
		return true
	case <-ctx.Done():
		return false
	}
}
