package main

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/console/support"
)

type supportCommand struct {
	remote
	stateFlag
	Output string `short:"o" placeholder:"FILE" help:"The file to write, or - for standard output. By default edged-support-TIME.tar.gz."`
	Force  bool   `help:"Replace a file that exists."`
}

func (supportCommand) Help() string {
	return `Run it on the router. It works with the gateway stopped or the configuration broken, and lists what it could not gather. The file holds no password, token or key, but it does hold names, addresses and positions.

    edged support-bundle
    ssh router edged support-bundle -o - > support.tar.gz`
}

func (c supportCommand) Run(t terminal) error {
	source := support.Source{Version: versionLine(), StateDir: c.dir(), Secrets: []string{c.Token}}
	source.Config, source.ConfigError = c.load()
	if source.Console, source.ConsoleError = c.client(c.StateDir); source.ConsoleError != nil && source.ConfigError != nil {
		source.ConsoleError = source.ConfigError
	}
	archive, missing, err := support.Gather(source)
	if err != nil {
		return err
	}
	for _, note := range missing {
		t.warn(note)
	}
	if c.Output == "-" {
		_, err = t.out.Write(archive)
		return err
	}
	path := cmp.Or(c.Output, "edged-support-"+time.Now().UTC().Format("20060102-150405")+".tar.gz")
	if err := writePrivate(path, archive, c.Force); err != nil {
		return err
	}
	_, err = fmt.Fprintf(t.out, "Wrote %s. It holds no secrets, but it does hold names, addresses and positions.\n", path)
	return err
}

// load keeps a broken file's errors to itself: they quote it, and may quote a secret.
func (c supportCommand) load() (*config.Config, error) {
	path, err := c.path()
	if err != nil {
		return nil, err
	}
	loaded, err := config.Load(path)
	if err != nil {
		return nil, errors.New(path + " does not load: `edged check` says why")
	}
	return loaded, nil
}
