package main

import (
	"errors"
	"fmt"
	"io/fs"

	"edged/cmd/edged/internal/journal"
)

type journalCommand struct {
	stateFlag
	Format journal.Format `enum:"text,json,csv" default:"text" help:"One of ${enum}."`
	JSON   bool           `xor:"format" help:"The same as --format json."`
	CSV    bool           `xor:"format" help:"The same as --format csv."`
}

func (journalCommand) Help() string {
	return `It reads the state directory, so the gateway need not be running. The oldest record comes first, and times are UTC.

    edged journal | tail
    edged journal --state-dir /var/lib/edged --csv > incident.csv`
}

func (c journalCommand) Run(t terminal) error {
	contents, err := journal.Read(c.dir())
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no journal in %s: give the --state-dir that `edged run` was given", c.dir())
	}
	if err != nil {
		return fmt.Errorf("cannot read the journal: %w", err)
	}
	for _, skipped := range contents.Skipped {
		t.warn(skipped)
	}
	switch {
	case c.JSON:
		c.Format = journal.JSON
	case c.CSV:
		c.Format = journal.CSV
	}
	return journal.Print(t.out, contents.Records, c.Format)
}
