package engine

import (
	"sync"
	"sync/atomic"

	"edged/engine/report"
)

var parkedFault = report.Fault{
	Code: "ignition-off", Message: "the ignition is off, so routine calls are ended before the power goes",
	Remedy: "Turn it on, or press PTT in the cab. Emergencies are not affected.",
}

// parking is a gateway's wait for the power to go.
type parking struct {
	changing sync.Mutex // keeps the fault in step with on
	on       atomic.Bool
	// callLimit is the configured one.
	callLimit int
}

// Park gets ready for the power to go: each call ends once nobody is talking in
// it, and only urgent ones are admitted. While there is an emergency, an alert or
// imminent peril, all goes on as before. Unpark or the cab's PTT ends it.
func (g *Gateway) Park() { g.setParked(true) }

// Unpark undoes Park.
func (g *Gateway) Unpark() { g.setParked(false) }

func (g *Gateway) setParked(on bool) {
	g.parking.changing.Lock()
	defer g.parking.changing.Unlock()
	if g.parking.on.Swap(on) == on {
		return
	}
	if on {
		g.faults.raise(parkedFault)
	} else {
		g.faults.clear(parkedFault.Code)
	}
	// Each loop acts on it as it settles.
	g.loop.Assure(func() {})
	if on && g.cab != nil {
		g.cab.loop.Assure(func() {})
	}
}

// settleParking refuses routine calls as congestion does, with Retry-After.
func (g *Gateway) settleParking() {
	g.settings.Limits.Calls = g.parking.callLimit
	if g.parking.on.Load() && g.node.Park() {
		g.settings.Limits.Calls = 0
	}
}

func (c *Client) settleParking() {
	if c.host != nil && c.host.parking.on.Load() {
		c.node.Park()
	}
}
