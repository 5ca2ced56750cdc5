package hal

import "context"

// Fix is a place on the WGS 84 ellipsoid, in degrees north and east.
type Fix struct {
	Latitude, Longitude float64
}

// Position is a satellite receiver, which may be absent or go away.
type Position interface {
	// Watch reports each new fix, or why there is none, from one goroutine,
	// until ctx ends. It reconnects by itself.
	Watch(ctx context.Context, report func(Fix, error))
}
