// Package emergency holds a client's emergency, alert and imminent-peril states
// (TS 24.379 6.2.8.1, annex G) and nothing else: no timers, retries or sounds.
// Each method is one event, and returns the body to send where there is one.
package emergency

import (
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// User holds the states of which a client has one.
type User struct {
	// Set is the MCPTT emergency state. Only the user clears it.
	Set bool
	MEA report.AlertState
}

// NewUser returns a user in no emergency.
func NewUser() User { return User{MEA: report.NoAlert} }

// Group holds the states of which a client has one per group.
type Group struct {
	MEG, MIG   report.GroupState
	MEGC, MIGC report.GroupCallState
}

// NewGroup returns a group in no emergency or peril.
func NewGroup() Group {
	return Group{MEG: report.NoEmergency, MEGC: report.EmergencyCapable, MIG: report.NoPeril, MIGC: report.PerilCapable}
}

// Urgency is the priority at which the client takes part in the group.
func (g *Group) Urgency() report.Urgency {
	switch {
	case g.MEG == report.CancelPending:
		return report.Routine
	case g.MEGC != report.EmergencyCapable || g.MEG == report.InProgress:
		return report.Emergency
	case g.MIG == report.InProgress || g.MIG == report.ConfirmPending:
		return report.ImminentPeril
	}
	return report.Routine
}

// Priority is the Resource-Priority of a request on the group (6.2.8.1.2).
func (g *Group) Priority(values *settings.Emergency) settings.ResourcePriority {
	switch g.Urgency() {
	case report.Emergency:
		return values.Priority
	case report.ImminentPeril:
		return values.PerilPriority
	}
	return values.NormalPriority
}

// Call starts or upgrades to an emergency call (6.2.8.1.1). The draft leaves out
// alert-ind while an alert is outstanding; the published form needs it.
func (u *User) Call(g *Group, withAlert bool) body.Info {
	u.Set = true
	if g.MEGC == report.EmergencyCapable {
		g.MEGC = report.EmergencyRequested
	}
	if g.MEG != report.InProgress {
		g.MEG = report.ConfirmPending
	}
	info := body.Info{Emergency: body.True, Alert: body.False}
	if withAlert && u.MEA == report.NoAlert {
		info.Alert, u.MEA = body.True, report.AlertConfirmPending
	}
	return info
}

// CallPeril starts or upgrades to an imminent-peril call.
func (g *Group) CallPeril() body.Info {
	if g.MIGC == report.PerilCapable {
		g.MIGC = report.PerilRequested
	}
	if g.MIG != report.InProgress {
		g.MIG = report.ConfirmPending
	}
	return body.Info{Peril: body.True}
}

// Accepted takes the body of a 2xx to a priority call (6.2.8.1.4).
func (u *User) Accepted(g *Group, info body.Info) {
	switch {
	case g.MEGC != report.EmergencyCapable:
		g.MEG, g.MEGC = report.InProgress, report.EmergencyGranted
		g.endPeril()
		if u.MEA == report.AlertConfirmPending {
			u.MEA = alertState(info.Alert != body.False)
		}
	case g.MIGC == report.PerilCapable:
	case info.Peril != body.False:
		g.MIG, g.MIGC = report.InProgress, report.PerilGranted
	default:
		g.Told(info)
	}
}

// Refused takes the body of a failure of a priority call (6.2.8.1.5).
func (u *User) Refused(g *Group, info body.Info) {
	if g.MEGC != report.EmergencyCapable {
		g.MEGC = report.EmergencyCapable
		if g.MEG == report.ConfirmPending {
			g.MEG = report.NoEmergency
		}
		if info.Alert != body.Absent || u.MEA == report.AlertConfirmPending {
			u.MEA = alertState(info.Alert == body.True)
		}
	}
	if g.MIGC != report.PerilCapable {
		g.endPeril()
	}
}

// Told takes the group's state from a request of the server's. A request of our
// own that is on its way is left to its response.
func (g *Group) Told(info body.Info) {
	switch {
	case info.Emergency == body.True:
		g.MEG = report.InProgress
		g.endPeril()
		return
	case info.Emergency == body.False && g.MEGC != report.EmergencyRequested:
		g.MEG, g.MEGC = report.NoEmergency, report.EmergencyCapable
	}
	switch info.Peril {
	case body.True:
		g.MIG = report.InProgress
	case body.False:
		g.endPeril()
	}
}

// CallEnded ends the client's own priority call. Imminent peril ends with it,
// and an emergency does not.
func (g *Group) CallEnded() {
	if g.MEGC == report.EmergencyGranted {
		g.MEGC = report.EmergencyCapable
	}
	if g.MIGC != report.PerilRequested {
		g.endPeril()
	}
}

// Cancel asks for the group's emergency to end.
func (g *Group) Cancel() body.Info {
	g.MEG = report.CancelPending
	return body.Info{Emergency: body.False}
}

// CancelPeril asks for the group's imminent peril to end.
func (g *Group) CancelPeril() body.Info {
	g.MIG = report.CancelPending
	return body.Info{Peril: body.False}
}

// CancelAnswered takes the outcome of Cancel or CancelPeril.
func (g *Group) CancelAnswered(accepted bool) {
	switch {
	case g.MEG == report.CancelPending && accepted:
		g.MEG, g.MEGC = report.NoEmergency, report.EmergencyCapable
	case g.MEG == report.CancelPending:
		g.MEG = report.InProgress
	case g.MIG == report.CancelPending && accepted:
		g.endPeril()
	case g.MIG == report.CancelPending:
		g.MIG = report.InProgress
	}
}

// Alert raises an alert by itself.
func (u *User) Alert() body.Info {
	u.Set, u.MEA = true, report.AlertConfirmPending
	return body.Info{Alert: body.True}
}

// CancelAlert asks for the user's alert to end.
func (u *User) CancelAlert() body.Flag {
	u.MEA = report.AlertCancelPending
	return body.False
}

// AlertStands takes the server's word on the user's alert: in a response, a
// receipt or an INFO. A failed alert leaves the emergency state set.
func (u *User) AlertStands(stands bool) { u.MEA = alertState(stands) }

func (g *Group) endPeril() { g.MIG, g.MIGC = report.NoPeril, report.PerilCapable }

func alertState(stands bool) report.AlertState {
	if stands {
		return report.AlertInitiated
	}
	return report.NoAlert
}
