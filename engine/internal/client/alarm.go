package client

import (
	"cmp"
	"slices"

	"edged/engine/internal/route"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// hear takes what the server says of a group's emergencies and alerts.
func (c *Client) hear(g *group, info body.Info) {
	if cmp.Or(info.Emergency, info.Alert, info.Peril) != body.Absent {
		g.settledAt = c.Clock.Now() + newsCrossing
	}
	before := g.states
	g.states.Told(info)
	who := info.CallingUser
	other := who != "" && who != c.user.ID

	// An emergency and its alert may come apart, and are one alarm.
	announced := slices.Contains(g.raisers, who)
	newEmergency := other && info.Emergency == body.True && add(&g.raisers, who)
	newAlert := other && info.Alert == body.True && add(&g.alerts, who)
	switch {
	case (newEmergency || newAlert) && !announced:
		c.alarm(g, route.AlarmTone, who)
	case other && info.Peril == body.True && before.MIG != report.InProgress:
		c.alarm(g, route.PerilTone, who)
	}
	if newEmergency && g != c.selected {
		c.override = g
	}
	if info.Emergency == body.False && g.states.MEG == report.NoEmergency {
		g.raisers = nil
		if o := c.own; o != nil && o.group == g && before.MEGC == report.EmergencyGranted {
			o.call = false
		}
	}
	if info.Alert == body.False && info.Emergency != body.True {
		c.alertEnded(g, cmp.Or(info.OriginatedBy, who))
	}
}

// isStale reports whether a MESSAGE tells of the crew's own emergency, which they
// have cancelled since it set out.
func (c *Client) isStale(info body.Info) bool {
	return info.Emergency == body.True && info.CallingUser == c.user.ID && (c.own == nil || c.own.cancelling)
}

func (c *Client) alarm(g *group, tone route.Tone, who settings.ID) {
	c.yieldToEmergency(false)
	c.sound(tone)
	c.emit(report.Alarm, g, who.Name())
}

func (c *Client) alertEnded(g *group, owner settings.ID) {
	g.alerts = slices.DeleteFunc(g.alerts, func(user settings.ID) bool { return user == owner })
	if o := c.own; owner == c.user.ID && o != nil && o.group == g && c.states.MEA == report.AlertInitiated {
		o.alert = false
		c.states.AlertStands(false)
	}
}

// forgetEmergency drops our belief that g is in somebody else's emergency.
func (c *Client) forgetEmergency(g *group) {
	g.raisers = nil
	if g.states.MEGC == report.EmergencyCapable {
		g.states.Told(body.Info{Emergency: body.False})
	}
}

// keepOverride ends an override when its cause has ended.
func (c *Client) keepOverride() {
	if c.override != nil && c.override.states.Urgency() == report.Routine {
		c.override = nil
	}
}

// add reports whether user was not yet in the list.
func add(list *[]settings.ID, user settings.ID) bool {
	if slices.Contains(*list, user) {
		return false
	}
	*list = append(*list, user)
	return true
}
