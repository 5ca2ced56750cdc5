package daemon

import (
	"context"
	"log/slog"
	"os"
	"sync"

	"edged/board"
	"edged/engine"
	"edged/hal/watchdog"
)

// supervise runs the watchdogs and the ignition until ctx ends. The function that
// it returns waits for them, calls stop, and only then disarms the watchdog.
func supervise(ctx context.Context, gateway *engine.Gateway, profile *board.Profile, stateDir string, log *slog.Logger) (finish func(stop func())) {
	var running sync.WaitGroup
	heart := &pulse{gateway: gateway, manager: managerOf(os.Getenv), log: log}
	if device, present := profile.Watchdog(); present {
		heart.watchdog = watchdog.New(device)
	}
	running.Go(func() { heart.run(ctx) })
	if contact, delay := profile.Ignition(); contact != nil {
		running.Go(func() { ignition{contact, delay, gateway, flusher(stateDir), log}.run(ctx) })
	}
	return func(stop func()) {
		running.Wait()
		stop()
		heart.disarm()
	}
}
