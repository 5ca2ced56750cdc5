package client

import (
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
)

// raisePeril starts an imminent-peril call. It ranks below the crew's own
// emergency, so it does nothing during one.
func (c *Client) raisePeril() {
	g := c.priorityGroup(c.user.PerilGroups)
	if c.own != nil || g.states.MIGC == report.PerilRequested {
		return
	}
	refuse := func(reason string) {
		c.emit(report.OwnEmergencyRefused, g, reason)
		c.sound(route.DeniedTone)
	}
	if !g.PerilCalls || !c.user.MayCallPeril(g.ID) {
		refuse("an imminent-peril call is not allowed")
		return
	}
	c.yieldToEmergency(false)
	if g != c.talkGroup() {
		c.override = g
	}
	c.request(g, g.states.CallPeril(), func(response signal.Response) {
		if info := response.Params(); response.Status.Success() {
			g.settledAt = c.Clock.Now() + newsCrossing
			if c.states.Accepted(&g.states, info); info.Peril == body.False {
				refuse("the group's emergency outranks imminent peril")
			} else {
				c.sound(route.PerilTone)
			}
			return
		}
		if g.states.MIGC != report.PerilCapable {
			g.states.Told(body.Info{Peril: body.False})
		}
		if c.own == nil { // else the emergency took its place
			refuse("the imminent-peril call got " + response.Reason())
		}
	})
}
