package controlling

import (
	"slices"

	"edged/engine/internal/floor"
	"edged/engine/internal/saved"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/report"
	"edged/engine/settings"
)

// urgency is a group's in-progress state. An emergency replaces imminent peril.
type urgency uint8

const (
	routine urgency = iota
	peril
	emergency
)

// urgencies says how each state shows elsewhere.
var urgencies = [...]struct {
	name          report.Urgency
	raised, ended report.Kind
	floor         floor.Urgency
}{
	routine:   {name: report.Routine, floor: floor.Routine},
	peril:     {report.ImminentPeril, report.PerilRaised, report.PerilEnded, floor.Peril},
	emergency: {report.Emergency, report.EmergencyRaised, report.EmergencyEnded, floor.Emergency},
}

func (u urgency) indicator() mcpt.Indicator { return urgencies[u].floor.Indicator() }

func (g *group) raisedEmergency(user settings.ID) bool {
	return g.urgency == emergency && slices.Contains(g.raisers, user)
}

// urgencyOf is the rank of user's floor requests.
func (g *group) urgencyOf(user settings.ID) floor.Urgency {
	if slices.Contains(g.raisers, user) {
		return urgencies[g.urgency].floor
	}
	return floor.Routine
}

// priority is the Resource-Priority of the group's present state.
func (g *group) priority() settings.ResourcePriority {
	values := &g.f.Settings.Emergency
	return [...]settings.ResourcePriority{values.NormalPriority, values.PerilPriority, values.Priority}[g.urgency]
}

// invitationPriority is absent from a routine invitation.
func (g *group) invitationPriority() settings.ResourcePriority {
	if g.urgency == routine {
		return ""
	}
	return g.priority()
}

func (g *group) needsCorrection(request *signal.Request) bool {
	return g.urgency == emergency && request.Priority != g.priority()
}

// enact carries out a ruling on a request from a device, and tells the others.
// The caller settles the call.
func (g *group) enact(r ruling, from Device, request *signal.Request) {
	user := from.User().ID
	if (r.raise == emergency || r.raiseAlert) && request.Params().WantsDeliveryReport && !slices.Contains(g.awaitingReport, from) {
		g.awaitingReport = append(g.awaitingReport, from)
	}
	if r.raiseAlert {
		// A client that asks again after our restart has raised nothing new.
		if a := g.alertOf(user); a != nil && a.origin != nil {
			g.endIncidents(func(i *incident) bool { return i.user == user })
		}
		g.raiseAlert(user, from.User().Organization, request.Location, 0).origin = from
	}
	cancellation := body.Info{CallingUser: user}
	if g.dropAlert(r.cancelAlertOf, user) {
		cancellation.Alert = body.False
		if r.cancelAlertOf != user {
			cancellation.OriginatedBy = r.cancelAlertOf
		}
	}
	if r.withdraw {
		g.setUrgency(g.urgency, slices.DeleteFunc(g.raisers, func(raiser settings.ID) bool { return raiser == user }))
	}
	switch {
	case r.raise != routine:
		g.raise(r.raise, user, from)
	case r.cancel != routine:
		g.endUrgency(from, cancellation, "cancelled")
	case cancellation.Alert == body.False:
		g.notifyAll(from, cancellation)
	}
	g.deliverAlerts()
}

// raise puts the group in an emergency or imminent peril, or adds one more user
// to the one that it is in. from is nil for a user beyond a trunk.
func (g *group) raise(state urgency, user settings.ID, from Device) {
	was := g.urgency
	if state == was && slices.Contains(g.raisers, user) {
		if l := g.call.findLeg(func(l *leg) bool { return l.state == joined && l.told == emergency && l.member.User != user }); l != nil {
			g.reportDelivery(user, l.member.User)
		} else if i := g.incidentOf(saved.EmergencyIncident, user); i != nil && i.receivedBy != "" {
			g.reportDelivery(user, i.receivedBy)
		}
		return
	}
	if state != was && was != routine {
		g.emit(urgencies[was].ended, user, "overridden by an emergency")
	}
	g.emit(urgencies[state].raised, user, "")
	if state == was {
		g.setUrgency(state, append(g.raisers, user))
		g.notifyAll(from, g.news(state))
		return
	}
	g.setUrgency(state, []settings.ID{user})
	// Even those who left or declined are called to this.
	clear(g.call.tried)
	g.call.gather()
	g.spread(from, was, body.Info{})
}

// endUrgency returns the group to routine. from is nil when nobody asked.
func (g *group) endUrgency(from Device, cancellation body.Info, reason string) {
	was := g.urgency
	g.setUrgency(routine, nil)
	if was == emergency {
		g.doubtParts()
		if g.live() {
			g.call.floor.RestartHangTime()
		}
	}
	g.emit(urgencies[was].ended, cancellation.CallingUser, reason)
	g.spread(from, was, cancellation)
}

func (g *group) setUrgency(state urgency, raisers []settings.ID) {
	if state != emergency {
		g.emergencyLimit.Stop()
	} else if g.urgency != emergency {
		g.f.Clock.Start(&g.emergencyLimit, g.f.Settings.Emergency.TimeLimit, g.emergencyExpired)
	}
	g.urgency, g.raisers = state, raisers
	if g.call != nil {
		g.call.followUrgency()
	}
	g.dropStaleReports()
	g.changed()
}

func (g *group) emergencyExpired() {
	g.endUrgency(nil, body.Info{}, "it reached its time limit")
	if g.call != nil {
		g.call.settle()
	}
}

// callEnded ends imminent peril, which has no timer of its own. An emergency
// outlives its call.
func (g *group) callEnded(participants []Device) {
	g.dismissParts()
	if g.urgency != peril {
		return
	}
	g.emit(report.PerilEnded, "", "its call ended")
	g.setUrgency(routine, nil)
	for _, device := range g.affiliated() {
		if !slices.Contains(participants, device) {
			g.notify(device, g.news(peril))
		}
	}
}
