package main

import (
	"errors"
	"fmt"
	"strings"

	"edged/cmd/edged/internal/console"
	"edged/cmd/edged/internal/plain"
)

type mergeCommand struct {
	remote
	Groups []string `arg:"" name:"group" help:"Two or more groups. Write a peer's as name@domain."`
	As     string   `placeholder:"NAME" help:"The temporary group's name, which is otherwise chosen for you."`
}

func (mergeCommand) Help() string {
	return `It returns once the groups share one call, and prints the temporary group's id for edged split. If a group refuses, it says which and why.

    edged merge fireground staging
    edged merge fireground north@county.example.org --as wildfire`
}

func (c mergeCommand) Validate() error {
	if len(c.Groups) < 2 {
		return errors.New("name at least two groups")
	}
	return nil
}

func (c mergeCommand) Run(t terminal) error {
	return c.do(func(client *console.Client) error {
		merged, err := client.Merge(c.As, c.Groups)
		if err != nil {
			return err
		}
		id := plain.Text(strings.TrimPrefix(string(merged.ID), "sip:"))
		fmt.Fprintf(t.err, "Merged. To undo it: edged split %s\n", id)
		_, err = fmt.Fprintln(t.out, id)
		return err
	})
}

type splitCommand struct {
	remote
	Group string `arg:"" name:"temporary-group" help:"As edged merge printed it, or as edged status shows it."`
}

func (splitCommand) Help() string {
	return `Each group carries on with a call of its own.

    edged split wildfire`
}

func (c splitCommand) Run(t terminal) error {
	err := c.do(func(client *console.Client) error { return client.Split(c.Group) })
	if err == nil {
		fmt.Fprintln(t.err, "Split.")
	}
	return err
}
