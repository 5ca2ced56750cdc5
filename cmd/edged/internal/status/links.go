package status

import (
	"fmt"
	"slices"
	"strings"

	"edged/engine/report"
)

// peersPerRow keeps a station's hundreds of vehicles readable.
const peersPerRow = 8

func (p page) links(groups []report.Group) {
	var rows [][2]string
	for _, g := range groups {
		name := p.names(g.ID)
		add := func(text string) { rows, name = append(rows, [2]string{name, text}), "" }
		if g.Link != nil {
			add(p.link(g.Link))
		}
		lead := fmt.Sprintf("linked from %d: ", len(g.Linked))
		for peers := range slices.Chunk(g.Linked, peersPerRow) {
			add(lead + strings.Join(peers, ", "))
			lead = strings.Repeat(" ", len(lead))
		}
	}
	p.section("Links", rows)
}

func (p page) link(l *report.Link) string {
	var facts phrases
	facts.add(l.LocalOnly, "LOCAL ONLY")
	if !l.Up {
		facts.add(true, withReason("down", l.Trouble))
		return facts.String()
	}
	facts.add(true, "up to "+p.names(l.Group)+" on "+l.Peer)
	facts.add(l.LocalOnly, "that gateway is cut off")
	facts.add(true, fmt.Sprintf("round trip %.0f ms, loss %.0f%%", l.RoundTripMillis, l.LossPercent))
	return facts.String()
}

func (p page) merges(groups []report.Group) {
	var rows [][2]string
	for _, g := range groups {
		name := p.names(g.ID)
		for _, c := range g.Constituents {
			state := "joined"
			if !c.Joined {
				state = withReason("not joined", c.Trouble)
			}
			rows, name = append(rows, [2]string{name, p.names(c.Group) + " " + state}), ""
		}
	}
	p.section("Merges", rows)
}

func withReason(state, reason string) string {
	if reason == "" {
		return state
	}
	return state + ": " + reason
}
