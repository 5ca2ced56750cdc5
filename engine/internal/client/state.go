package client

import (
	"time"

	"edged/engine/internal/saved"
)

// save stores the client's state whenever it changes. The crew hears that its
// emergency is raised once it would survive a power cut.
func (c *Client) save() {
	var state saved.Emergency
	if o := c.own; o != nil {
		state = saved.Emergency{User: c.user.ID, Group: o.group.ID, Call: o.call, Alert: o.alert, Cancelling: o.cancelling, ReceivedBy: o.receivedBy}
	}
	if state == c.stored && !c.servicesChanged {
		return
	}
	c.stored, c.servicesChanged = state, false
	whole := saved.Cab{CallBacks: c.callBacks, HoldsAlias: len(c.aliases.held) > 0, PrivateEmergency: c.savedRedial()}
	if c.own == nil {
		c.Save(whole, func() {})
		return
	}
	o := c.own
	state.Position = saved.PositionOf(c.location())
	whole.Emergency = &state
	c.Save(whole, func() {
		if c.own == o && o.announce.Running() {
			c.announceEmergency()
		}
	})
}

// restore takes up an emergency again, and asks for all of it afresh, since the
// server may have lost it. The microphone stays shut. If the group has gone from
// the settings, the emergency goes to the selected one.
func (c *Client) restore(state *saved.Emergency, downtime time.Duration) {
	if state == nil || state.User != c.user.ID {
		return
	}
	g := c.group(state.Group)
	if g == nil {
		g = c.selected
	}
	c.own = &ownEmergency{
		group: g, call: state.Call, mayCall: g.EmergencyCalls && c.user.MayCallEmergency(g.ID), alert: state.Alert,
		cancelling: state.Cancelling, receivedBy: state.ReceivedBy, announced: true, silent: c.Settings.Emergency.Silent,
	}
	c.states.Set = true
	c.fix = state.Position.Location(downtime)
	c.stored = *state
	c.stored.Position = nil
}
