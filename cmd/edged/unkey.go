package main

import (
	"errors"

	"edged/board"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/daemon"
	"edged/cmd/edged/internal/fleet/update"
)

type unkeyCommand struct {
	configFlag
	stateFlag
}

func (unkeyCommand) Help() string {
	return `Each key has a guardian process that does this when the gateway dies. This command is for when they were killed together, so the service runs it after every stop.

    edged unkey`
}

func (c unkeyCommand) Run() error {
	if daemon.Running(c.dir()) {
		return errors.New("the gateway is running, and drives the keys itself: stop it first")
	}
	path, err := c.path()
	if err != nil {
		return err
	}
	loaded, err := config.Load(path)
	if err != nil {
		return err
	}
	// The board that was in use may be one that a bundle of the fleet's named.
	bundles, err := update.ReadStored(loaded, c.dir())
	for _, b := range bundles {
		err = errors.Join(err, unkey(b.Config))
	}
	return errors.Join(err, unkey(loaded))
}

func unkey(c *config.Config) error {
	profile, err := board.Load(c.Board, c.Dir)
	if err != nil {
		return err
	}
	return profile.Unkey()
}
