// Package daemon is a running gateway: it joins the engine to its board, its
// journal, its console, its log and its watchdogs,
// and takes them apart again in order.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"runtime/debug"
	"time"

	"edged/board"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet/update"
	"edged/cmd/edged/internal/journal"
	"edged/engine/report"
	"edged/hal"
	"edged/hal/gnss"
)

// Options set up a daemon.
type Options struct {
	Config *config.Config
	// Path is the file that Config came from. It is read again at each Reload.
	Path     string
	Reload   <-chan os.Signal
	StateDir string
	// Version is logged and journalled at the start.
	Version string
	Log     io.Writer
}

// Run serves until ctx ends. It returns an error only if the gateway cannot start.
func Run(ctx context.Context, o Options) error {
	sink := newLogSink(o.Log)
	defer sink.close()
	recent := new(recentLog)
	log := slog.New(limitRate(slog.NewTextHandler(io.MultiWriter(sink, recent), nil)))

	unlock, err := lockStateDir(o.StateDir)
	if err != nil {
		return err
	}
	defer unlock()

	record := journal.New(o.StateDir)
	record.Add(report.Event{Time: time.Now(), Kind: journal.Started, Detail: o.Version})
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	h := &host{ctx: ctx, abort: abort, stateDir: o.StateDir, log: log, record: record, recent: recent, version: o.Version}
	h.updates = update.New(update.Options{Host: h, Local: o.Config, Path: o.Path, Reload: o.Reload, StateDir: o.StateDir, Version: o.Version})
	if err := h.updates.Boot(h.start); err != nil {
		return err
	}
	record.Start(h)
	first := h.life.Load()
	log.Info("started", "gateway", first.config.Gateway.Name, "version", o.Version, "sip", first.Endpoints(), "state", o.StateDir,
		"board", first.profile.Name, "memory_limit_mib", limitMemory(first.config.MemoryLimit)>>20)
	h.supervise()
	h.serveConsole()
	go debug.FreeOSMemory() // reading the configuration leaves much garbage
	go tidyAfterWork(ctx, bytesAllocated, debug.FreeOSMemory)

	h.updates.Run(ctx)

	log.Info("stopping")
	h.finish(func() {
		h.stop()
		record.Add(report.Event{Time: time.Now(), Kind: journal.Stopped})
		record.Close()
	})
	if err := context.Cause(ctx); errors.Is(err, errNoEngine) {
		return err
	}
	return nil
}

func openHardware(c *config.Config, profile *board.Profile) (*board.Hardware, error) {
	if c.Gateway.Cab == nil && len(c.Gateway.Radios)+len(c.Gateway.Phones) == 0 {
		return new(board.Hardware), nil
	}
	var position hal.Position
	if c.Position != "" {
		var err error
		if position, err = gnss.Parse(c.Position); err != nil {
			return nil, fmt.Errorf("the position source: %w", err)
		}
	}
	hardware, err := profile.Open(board.Options{Microphone: c.Sim.Microphone, Speaker: c.Sim.Speaker, Radios: c.RadioFiles(), NoCab: c.Gateway.Cab == nil})
	if err != nil {
		return nil, err
	}
	hardware.Position = position
	return hardware, nil
}
