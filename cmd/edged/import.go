package main

import (
	"fmt"

	"edged/cmd/edged/internal/config/importer"
)

type importCommand struct {
	Paths  []string `arg:"" name:"path" help:"XML files, or folders of them."`
	Output string   `short:"o" placeholder:"FILE" help:"The file to write. By default standard output."`
	Name   string   `help:"The gateway's name. By default the first label of its domain."`
	Domain string   `help:"The gateway's SIP domain. By default that of the documents."`
	Force  bool     `help:"Replace a file that exists."`
}

func (importCommand) Help() string {
	return `It reads group documents (TS 24.481), user profiles and the service configuration (TS 24.484). What it could not carry over is listed on standard error. Each user gets a new random password.

    edged import exported/ -o gateway.yaml
    edged import fireground.xml ann.xml --name engine-7`
}

func (c importCommand) Run(t terminal) error {
	result, err := importer.Import(c.Paths, importer.Options{Name: c.Name, Domain: c.Domain})
	if err != nil {
		return err
	}
	for _, note := range result.Notes {
		fmt.Fprintln(t.err, "note:", printable(note.String()))
	}
	if c.Output == "" || c.Output == "-" {
		_, err = t.out.Write(result.YAML)
		return err
	}
	if err := writePrivate(c.Output, result.YAML, c.Force); err != nil {
		return err
	}
	_, err = fmt.Fprintf(t.out, "Wrote %s, with %s to read before you use it.\n", c.Output, count(len(result.Notes), "note"))
	return err
}
