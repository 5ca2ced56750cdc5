package daemon

import (
	"context"
	"errors"
	"os"
	"sync"

	"edged/hal/watchdog"
)

var errNewBoard = errors.New("the board has changed")

// supervise runs the board's watchdogs and ignition, in place of an earlier
// board's. They outlive a restart of the engine.
func (h *host) supervise() {
	if h.finish != nil {
		h.finish(func() {})
	}
	ctx, cancel := context.WithCancelCause(h.ctx)
	profile := h.life.Load().profile
	var running sync.WaitGroup
	heart := &pulse{gateway: h, manager: managerOf(os.Getenv), log: h.log}
	h.ClearFault(watchdogFault.Code)
	h.ClearFault(ignitionFault.Code)
	if device, present := profile.Watchdog(); present {
		heart.watchdog = watchdog.New(device)
	}
	running.Go(func() { heart.run(ctx) })
	if contact, delay := profile.Ignition(); contact != nil {
		running.Go(func() { ignition{contact, delay, h, flusher(h.stateDir), h.log}.run(ctx) })
	}
	h.finish = func(stop func()) {
		cancel(errNewBoard) // at a stop, h.ctx has ended it first
		running.Wait()
		stop()
		heart.disarm()
	}
}
