package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"edged/cmd/edged/internal/config"
)

type initCommand struct {
	File   string `arg:"" optional:"" help:"The file to write. By default gateway.yaml."`
	Config string `short:"c" placeholder:"FILE" help:"The same as <file>."`
	Name   string `default:"engine-1" help:"The gateway's name, which is also its cab's."`
	Domain string `default:"fire.example.org" help:"The SIP domain of its users and groups."`
	Force  bool   `help:"Replace a file that exists."`
}

func (initCommand) Help() string {
	return `The file has comments and fresh random secrets, and only you can read it. It uses the simulated board, so it needs no hardware.

    edged init
    edged init /etc/edged/gateway.yaml --name ladder-3 --domain fire.example.org`
}

func (c initCommand) Validate() error { return oneFile(c.File, c.Config) }

func (c initCommand) Run(t terminal) error {
	path, content := cmp.Or(c.File, c.Config, localConfig), config.Template(c.Name, c.Domain)
	if _, err := config.Parse(filepath.Base(path), content); err != nil {
		return fmt.Errorf("that --name or --domain would not give a valid file, so none is written:\n%w", err)
	}
	if err := writePrivate(path, content, c.Force); err != nil {
		return err
	}
	flag := ""
	if path != localConfig {
		flag = " --config " + path
	}
	fmt.Fprintf(t.out, "Wrote %s, with the handhelds' passwords in it. Next:\n\n  edged run%s\n  edged status%[2]s   # in another terminal\n", path, flag)
	return nil
}

type checkCommand struct {
	File   string `arg:"" optional:"" help:"The configuration. By default the one that run would use."`
	Config string `short:"c" placeholder:"FILE" help:"The same as <file>."`
	JSON   bool   `help:"Print the settings in force, with secrets masked."`
}

func (checkCommand) Help() string {
	return `Each error comes with its file, line and remedy, and the exit status is then 1. Warnings go to standard error and do not fail the check.

    edged check gateway.yaml
    edged check gateway.yaml --json`
}

func (c checkCommand) Validate() error { return oneFile(c.File, c.Config) }

func (c checkCommand) Run(t terminal) error {
	path, loaded, err := loadAndWarn(configFlag{cmp.Or(c.File, c.Config, os.Getenv("EDGED_CONFIG"))}, t)
	if err != nil {
		return err
	}
	if c.JSON {
		_, err = t.out.Write(loaded.JSON())
		return err
	}
	g := loaded.Gateway
	_, err = fmt.Fprintf(t.out, "%s is valid: %s, %s\n", path, count(len(g.Users), "user"), count(len(g.Groups), "group"))
	return err
}

func loadAndWarn(flag configFlag, t terminal) (path string, loaded *config.Config, err error) {
	if path, err = flag.path(); err != nil {
		return "", nil, err
	}
	if loaded, err = config.Load(path); err != nil {
		return "", nil, err
	}
	for _, warning := range loaded.Warnings {
		t.warn(warning.String())
	}
	for _, exposure := range loaded.Exposures() {
		t.warn(exposure.Message + ". " + exposure.Remedy)
	}
	return path, loaded, nil
}

func oneFile(argument, flag string) error {
	if argument != "" && flag != "" && argument != flag {
		return fmt.Errorf("name one file, not both %s and %s", argument, flag)
	}
	return nil
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
