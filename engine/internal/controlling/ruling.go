package controlling

import (
	"cmp"
	"slices"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// ruling is the decision on the emergency, alert and imminent-peril indications
// of one request. The zero value lets a routine request through.
type ruling struct {
	refused  bool
	warnings []signal.Warning
	// verdict is the body of the response, as the drafts have it. followUp is
	// that of the INFO which the published standard sends instead.
	verdict, followUp *body.Info

	// What is to be done, even when the request is refused.
	raise, cancel urgency
	// withdraw takes back the user's own part in an emergency that goes on.
	withdraw      bool
	raiseAlert    bool
	cancelAlertOf settings.ID
	// affiliates says that this was an authorised request for a priority call.
	affiliates bool
}

func (r *ruling) response() signal.Response {
	response := signal.Response{Status: signal.OK, Warnings: slices.Clone(r.warnings)}
	if r.refused {
		response.Status = signal.Forbidden
	}
	response.Info = r.verdict
	return response
}

// rule decides on an INVITE of a member, and changes nothing. Only a request
// inside a call cancels: a first INVITE may say "false" and mean "routine".
func (g *group) rule(user *settings.User, request *signal.Request, inCall bool) ruling {
	info := request.Params()
	switch {
	case !g.validCombination(user.ID, &info):
		return ruling{refused: true, warnings: []signal.Warning{signal.InvalidCombination}}
	case info.Emergency == body.True:
		return g.ruleEmergency(user, info.Alert == body.True)
	case info.Peril == body.True:
		return g.rulePeril(user)
	case inCall && info.Emergency == body.False && (g.urgency != peril || info.Peril == body.Absent):
		return g.ruleCancelEmergency(user, &info)
	case inCall && info.Peril == body.False:
		return g.ruleCancelPeril(user)
	case g.urgency != emergency && request.Priority == g.f.Settings.Emergency.Priority && request.Priority != g.priority():
		return ruling{refused: true}
	}
	return ruling{}
}

// validCombination applies TS 24.379 6.3.3.1.17. The draft's client leaves out
// alert-ind while its alert is outstanding, so that is let through.
func (g *group) validCombination(user settings.ID, info *body.Info) bool {
	switch {
	case info.Peril == body.True:
		return info.Emergency == body.Absent && info.Alert == body.Absent
	case info.Emergency == body.True:
		return info.Alert != body.Absent || g.alertOf(user) != nil
	}
	return info.Alert != body.True
}

func (g *group) mayAlert(user *settings.User) bool {
	return g.EmergencyAlerts && user.May(settings.EmergencyAlert)
}

func (g *group) ruleEmergency(user *settings.User, wantsAlert bool) ruling {
	allowed := g.EmergencyCalls && user.MayCallEmergency(g.ID)
	r := ruling{refused: !allowed, affiliates: allowed, raiseAlert: wantsAlert && g.mayAlert(user)}
	r.verdict = &body.Info{Emergency: body.FlagOf(allowed), Alert: body.FlagOf(r.raiseAlert || g.alertOf(user.ID) != nil)}
	switch {
	case allowed:
		r.raise = emergency
		if wantsAlert && !r.raiseAlert {
			r.warnings = []signal.Warning{signal.InfoPending, signal.EmergencyWithoutAlert}
			r.followUp = r.verdict
		}
	case r.raiseAlert:
		r.warnings = []signal.Warning{signal.AlertOnly}
	case wantsAlert:
		r.warnings = []signal.Warning{signal.NoEmergencyNoAlert}
	default:
		r.warnings = []signal.Warning{signal.NoEmergency}
	}
	return r
}

func (g *group) rulePeril(user *settings.User) ruling {
	switch {
	case !g.PerilCalls || !user.MayCallPeril(g.ID):
		return ruling{refused: true, verdict: &body.Info{Peril: body.False}}
	case g.urgency == emergency:
		outranked := &body.Info{Emergency: body.True, Peril: body.False}
		return ruling{affiliates: true, warnings: []signal.Warning{signal.InfoPending}, verdict: outranked, followUp: outranked}
	}
	return ruling{raise: peril, affiliates: true, verdict: &body.Info{Peril: body.True}}
}

// ruleCancel lets through a user with the permission, or the only one who
// raised the state. One of several takes back only their own part.
func (g *group) ruleCancel(user *settings.User, state urgency, permission settings.Permission) ruling {
	switch own := slices.Contains(g.raisers, user.ID); {
	case g.urgency != state:
		return ruling{}
	case user.May(permission) || own && len(g.raisers) == 1:
		return ruling{cancel: state}
	default:
		return ruling{refused: true, withdraw: own}
	}
}

func (g *group) ruleCancelPeril(user *settings.User) ruling {
	r := g.ruleCancel(user, peril, settings.CancelImminentPeril)
	r.verdict = &body.Info{Peril: body.FlagOf(r.refused)}
	return r
}

func (g *group) ruleCancelEmergency(user *settings.User, info *body.Info) ruling {
	r := g.ruleCancel(user, emergency, settings.CancelGroupEmergency)
	r.verdict = &body.Info{Emergency: body.FlagOf(r.refused)}
	if info.Alert != body.False {
		return r
	}
	owner, allowed := alertToCancel(user, info)
	if allowed && (!r.refused || r.withdraw) {
		r.cancelAlertOf, r.verdict.Alert = owner, body.False
	} else if g.alertOf(owner) != nil {
		r.verdict.Alert = body.True
		if !r.refused {
			r.warnings, r.followUp = []signal.Warning{signal.InfoPending}, &body.Info{Alert: body.True}
		}
	}
	return r
}

// alertToCancel says whose alert a request is about, and whether user may cancel it.
func alertToCancel(user *settings.User, info *body.Info) (owner settings.ID, allowed bool) {
	owner = cmp.Or(info.OriginatedBy, user.ID)
	return owner, owner == user.ID || user.May(settings.CancelAlert)
}

// ruleMessage decides on an alert, or a cancellation, that came by MESSAGE.
func (g *group) ruleMessage(user *settings.User, info *body.Info) ruling {
	switch {
	case info.Alert == body.True && g.mayAlert(user):
		return ruling{raiseAlert: true}
	case info.Alert == body.True:
		return ruling{refused: true, verdict: &body.Info{Alert: body.False}}
	case info.Emergency == body.False:
		return g.ruleCancelEmergency(user, info)
	case info.Alert == body.Absent:
		return g.ruleCancelPeril(user)
	}
	if owner, allowed := alertToCancel(user, info); allowed {
		return ruling{cancelAlertOf: owner}
	}
	return ruling{refused: true, verdict: &body.Info{Alert: body.True}}
}
