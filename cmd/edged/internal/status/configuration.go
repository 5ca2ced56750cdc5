package status

import (
	"fmt"
	"slices"

	"edged/engine/report"
)

// configuration prints nothing for a local file with no change in hand.
func (p page) configuration(c *report.Configuration) {
	if c == nil || *c == (report.Configuration{Source: report.FromFile}) {
		return
	}
	inForce := "the local file"
	if c.Serial > 0 {
		inForce = fmt.Sprintf("bundle %d, by %s", c.Serial, c.Source)
	}
	rows := [][2]string{{"in force", inForce}, {"pending", c.Pending}, {"REFUSED", c.Refusal}}
	p.section("Configuration", slices.DeleteFunc(rows, func(row [2]string) bool { return row[1] == "" }))
}
