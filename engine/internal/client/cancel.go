package client

import (
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// cancel ends the hold of the cancel button. It ends the crew's own emergency if
// there is one, and else what the profile lets it end on the talk group.
func (c *Client) cancel() {
	g := c.talkGroup()
	switch {
	case c.own != nil:
		c.own.cancelling = true
		c.own.pause.Stop()
		c.panel.openMicrophone.Stop()
		c.finishTalking()
	case g.states.MEG == report.InProgress && c.user.May(settings.CancelGroupEmergency):
		c.cancelForOthers(g, g.states.Cancel())
	case g.states.MIG == report.InProgress && (g.states.MIGC == report.PerilGranted || c.user.May(settings.CancelImminentPeril)):
		c.cancelForOthers(g, g.states.CancelPeril())
	case len(g.alerts) > 0 && c.user.May(settings.CancelAlert):
		c.cancelForOthers(g, body.Info{})
	default:
		c.sound(route.DeniedTone)
	}
}

// tell sends a cancellation: in the call if it is about the call, and else by MESSAGE.
func (c *Client) tell(g *group, info body.Info, done func(signal.Response)) {
	if c.tellsInCall(g, info) {
		c.request(g, info, done)
	} else {
		c.message(g, info, done)
	}
}

func (c *Client) tellsInCall(g *group, info body.Info) bool {
	return g.call != nil && g.call.up && (info.Emergency == body.False || info.Peril == body.False)
}

// cancelForOthers takes the oldest alert along, if the profile allows.
func (c *Client) cancelForOthers(g *group, info body.Info) {
	if info.Peril == body.Absent && len(g.alerts) > 0 && c.user.May(settings.CancelAlert) {
		info.Alert, info.OriginatedBy = body.False, g.alerts[0]
	}
	c.tell(g, info, func(response signal.Response) {
		g.states.CancelAnswered(response.Status.Success())
		if !response.Status.Success() {
			c.sound(route.DeniedTone)
			return
		}
		c.hear(g, info)
		c.sound(route.CancelledTone)
	})
}

// sendCancellation asks for what the crew raised to end. The alert's receipt, not
// the 200, ends an alert that is cancelled by MESSAGE.
func (c *Client) sendCancellation() {
	o, g := c.own, c.own.group
	if !o.call && (!o.alert || c.states.MEA == report.NoAlert && o.cancelSent) {
		c.clearEmergency()
		return
	}
	var info body.Info
	if o.call {
		info = g.states.Cancel()
	}
	if o.alert {
		info.Alert = c.states.CancelAlert()
	}
	inCall := c.tellsInCall(g, info)
	c.tell(g, info, o.attempt(c, func(response signal.Response, final bool) {
		g.states.CancelAnswered(response.Status.Success())
		switch {
		case !o.cancelling:
			// The crew has raised it again meanwhile.
			c.states.AlertStands(false)
			g.states.CallEnded()
		case !final:
		case o.call && o.alert && response.Params().Alert == body.True:
			// The emergency is somebody else's by now, but the alert is still ours.
			o.call = false
		case inCall || !response.Status.Success() || c.states.MEA == report.NoAlert:
			c.clearEmergency()
		default:
			o.call, o.cancelSent = false, true
			c.backOff(&o.pause)
		}
	}))
}

// clearEmergency leaves the emergency state. The group stays in emergency if
// somebody else has raised one too.
func (c *Client) clearEmergency() {
	g := c.own.group
	c.sound(route.CancelledTone)
	c.own.stop()
	c.own = nil
	c.states.Set = false
	c.states.AlertStands(false)
	g.states.MEGC = report.EmergencyCapable
	if g.states.MEG != report.InProgress {
		g.raisers = nil
	}
	c.emit(report.OwnEmergencyCancelled, g, "")
}
