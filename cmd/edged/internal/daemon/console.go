package daemon

import (
	"context"
	"sync"

	"edged/cmd/edged/internal/console"
	"edged/cmd/edged/internal/fleet/update"
	"edged/engine"
	"edged/engine/report"
)

// shown is an engine as the console shows it.
type shown struct {
	*engine.Gateway
	updates  *update.Agent
	warnings []report.Fault
}

func (s shown) Snapshot() report.Snapshot {
	snapshot := s.Gateway.Snapshot()
	snapshot.Config = new(s.updates.Configuration())
	snapshot.Warnings = s.warnings
	return snapshot
}

// serveConsole starts a console for the engine and the settings of the moment.
func (h *host) serveConsole() {
	l := h.life.Load()
	c := l.config.Console
	options := console.Options{
		Listen: c.Listen, Token: c.Token, PublicMetrics: c.PublicMetrics,
		Gateway: shown{l.Gateway, h.updates, l.config.Exposures()}, Radios: l.Gateway, Updates: h.updates,
		Log: h.log, Feed: &h.feed, StateDir: h.stateDir, RecentLog: h.recent.read, Version: h.version,
	}
	if c.HTTPS {
		options.TLS = l.ServerTLS()
	}
	if cab := l.Cab(); cab != nil {
		options.Cab = cab
	}
	ctx, cancel := context.WithCancel(h.ctx)
	var serving sync.WaitGroup
	serving.Go(func() { console.Serve(ctx, options) })
	h.stopConsole = func() {
		cancel()
		serving.Wait()
	}
}
