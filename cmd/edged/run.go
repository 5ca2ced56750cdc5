package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"edged/cmd/edged/internal/daemon"
)

type runCommand struct {
	configFlag
	stateFlag
}

func (runCommand) Help() string {
	return `It logs each event to standard error. SIGTERM or Ctrl-C ends the calls politely and exits 0. SIGHUP reads the configuration again, and calls go on. Trouble with the state directory or the console shows as a fault, and never stops a call.

    edged run
    edged run --config /etc/edged/gateway.yaml --state-dir /var/lib/edged`
}

func (c runCommand) Run(t terminal) error {
	// A closed terminal or a dead log reader must not end a call.
	signal.Ignore(syscall.SIGPIPE)
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	defer signal.Stop(reload)
	ctx, stop := untilSignalled()
	defer stop()

	path, loaded, err := loadAndWarn(c.configFlag, t)
	if err != nil {
		return err
	}
	return daemon.Run(ctx, daemon.Options{
		Config: loaded, Path: path, Reload: reload, StateDir: c.dir(), Version: versionLine(), Log: t.err,
	})
}

func untilSignalled() (context.Context, context.CancelFunc) {
	return signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGINT)
}
