// Package daemon is a running gateway: it joins the engine to its board, its
// journal, its console, its log and its watchdogs,
// and takes them apart again in order.
package daemon

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"time"

	"edged/board"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/console"
	"edged/cmd/edged/internal/journal"
	"edged/engine"
	"edged/engine/report"
	"edged/hal"
	"edged/hal/gnss"
)

// Options set up a daemon.
type Options struct {
	Config   *config.Config
	StateDir string
	// Version is logged and journalled at the start.
	Version string
	Log     io.Writer
}

// Run serves until ctx ends. It returns an error only if the gateway cannot start.
func Run(ctx context.Context, o Options) error {
	sink := newLogSink(o.Log)
	defer sink.close()
	recent, feed := new(recentLog), new(console.Feed)
	log := slog.New(limitRate(slog.NewTextHandler(io.MultiWriter(sink, recent), nil)))
	memory := limitMemory(o.Config.MemoryLimit)

	unlock, err := lockStateDir(o.StateDir)
	if err != nil {
		return err
	}
	defer unlock()

	profile, err := board.Load(o.Config.Board, o.Config.Dir)
	if err != nil {
		return err
	}
	hardware, err := openHardware(o.Config, profile)
	if err != nil {
		return err
	}
	defer func() {
		if err := hardware.Close(); err != nil {
			log.Warn("closing the board", "error", err)
		}
	}()

	record := journal.New(o.StateDir)
	record.Add(report.Event{Time: time.Now(), Kind: journal.Started, Detail: o.Version})
	gateway, err := engine.Start(o.Config.Gateway, engine.Options{
		Devices: hardware.Devices, StateDir: o.StateDir,
		Events: func(event report.Event) {
			record.Add(event)
			feed.Publish(event)
			logEvent(log, event)
		},
	})
	if err != nil {
		return err
	}
	record.Start(gateway)
	log.Info("started", "gateway", o.Config.Gateway.Name, "version", o.Version, "sip", gateway.Endpoints(), "state", o.StateDir,
		"board", profile.Name, "memory_limit_mib", memory>>20)
	finish := supervise(ctx, gateway, profile, o.StateDir, log)

	served := consoleOptions(o.Config.Console, gateway, log)
	served.Feed, served.RecentLog, served.StateDir, served.Version = feed, recent.read, o.StateDir, o.Version
	console.Serve(ctx, served)

	log.Info("stopping")
	finish(func() {
		gateway.Close()
		record.Add(report.Event{Time: time.Now(), Kind: journal.Stopped})
		record.Close()
	})
	return nil
}

func openHardware(c *config.Config, profile *board.Profile) (*board.Hardware, error) {
	if c.Gateway.Cab == nil {
		return new(board.Hardware), nil
	}
	var position hal.Position
	if c.Position != "" {
		var err error
		if position, err = gnss.Parse(c.Position); err != nil {
			return nil, fmt.Errorf("the position source: %w", err)
		}
	}
	hardware, err := profile.Open(board.Options{Microphone: c.Sim.Microphone, Speaker: c.Sim.Speaker})
	if err != nil {
		return nil, err
	}
	hardware.Position = position
	return hardware, nil
}

func consoleOptions(c config.Console, gateway *engine.Gateway, log *slog.Logger) console.Options {
	options := console.Options{Listen: c.Listen, Token: c.Token, PublicMetrics: c.PublicMetrics, Gateway: gateway, Log: log}
	if cab := gateway.Cab(); cab != nil {
		options.Cab = cab
	}
	return options
}
