package client

import (
	"slices"

	"edged/engine/internal/client/emergency"
	"edged/engine/report"
	"edged/engine/settings"
)

// Interrupts reports whether new settings would take away the group of the
// crew's own emergency.
func (c *Client) Interrupts(next *settings.Gateway) bool {
	if c.own == nil {
		return false
	}
	g := next.Group(c.own.group.ID)
	return g == nil || g.Disabled || g.Member(c.user.ID) == nil
}

// Reconfigure takes new settings for the same user, which Settings has already.
// What the crew has chosen stays, unless the settings change it or it is gone.
func (c *Client) Reconfigure(was settings.Cab) {
	cab, before := c.Settings.Cab, c.groups
	c.user = c.Settings.User(cab.User)
	c.listGroups()
	for _, g := range before {
		if !slices.Contains(c.groups, g) {
			c.leaveForGood(g)
		}
	}
	if cab.Group != was.Group || !slices.Contains(c.groups, c.selected) {
		c.choose(c.group(cab.Group))
	}
	if !slices.Equal(cab.Scan, was.Scan) {
		c.scan, _ = c.groupsNamed(cab.Scan)
	}
	if cab.Volume != was.Volume {
		c.volume = cab.Volume
	}
	// The server may take a group now that it did not before.
	c.registration.published = nil
}

// listGroups makes the groups those of the settings, the selector's first.
func (c *Client) listGroups() {
	ids := slices.Clone(c.Settings.Cab.Groups)
	for _, g := range c.Settings.Groups {
		ids = append(ids, g.ID)
	}
	var groups []*group
	for _, id := range ids {
		document, g := c.Settings.Group(id), c.group(id)
		if document == nil || document.Member(c.user.ID) == nil || slices.ContainsFunc(groups, func(g *group) bool { return g.ID == id }) {
			continue
		}
		if g == nil {
			g = &group{states: emergency.NewGroup()}
		}
		g.Group = document
		groups = append(groups, g)
	}
	c.groups = groups
}

func (c *Client) leaveForGood(g *group) {
	if c.talksOn(g) {
		c.refuseTalk(report.TalkRevoked, "the group was removed")
	}
	if g.call != nil {
		g.call.hangUp()
	}
	g.rejoin.Stop()
	c.scan = slices.DeleteFunc(c.scan, func(other *group) bool { return other == g })
	if c.override == g {
		c.override = nil
	}
}
