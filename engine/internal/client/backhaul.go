package client

import (
	"edged/engine/internal/route"
	"edged/engine/report"
)

// takeLinkState tells the crew when the group that they talk on loses its
// backhaul, and when it is back.
func (c *Client) takeLinkState(g *group, localOnly bool) {
	if g.localOnly == localOnly {
		return
	}
	g.localOnly, g.settledAt = localOnly, c.Clock.Now()+newsCrossing
	kind, tone := report.Linked, route.LinkedTone
	if localOnly {
		kind, tone = report.LocalOnly, route.LocalOnlyTone
	}
	if g == c.talkGroup() {
		c.sound(tone)
	}
	c.emit(kind, g, "")
}
