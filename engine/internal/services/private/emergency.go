package private

import (
	"edged/engine/internal/floor"
	"edged/engine/internal/services"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/report"
	"edged/engine/settings"
)

func verdict(status signal.Status, emergency, alert body.Flag) signal.Response {
	return signal.Response{Status: status, Content: signal.Content{Info: &body.Info{Emergency: emergency, Alert: alert}}}
}

func (c *call) priority() settings.ResourcePriority {
	if c.raiser != nil {
		return c.f.Settings.Emergency.Priority
	}
	return c.f.Settings.Emergency.NormalPriority
}

func (c *call) raise(by *leg, alert body.Flag) {
	c.raiser, c.alert = by, body.FlagOf(alert == body.True && by.May(settings.EmergencyAlert))
	c.emit(report.PrivateEmergency, ": raised by "+by.ID.Name())
}

// followUrgency suits the floor and the deadline to the call's state. An emergency
// suspends the maximum duration, and has a time limit of its own.
func (c *call) followUrgency() {
	c.deadline.Stop()
	switch {
	case !c.controls:
	case c.raiser != nil:
		c.f.Clock.Start(&c.deadline, c.f.Settings.Emergency.TimeLimit, func() { c.endEmergency(nil, "its time limit") })
	default:
		c.f.Clock.Start(&c.deadline, c.f.Settings.Private.MaxDuration, func() { c.release(body.CallExpired, "") })
	}
	if c.floor == nil {
		return
	}
	c.floor.SetIndicator(mcpt.Normal)
	if c.raiser != nil {
		c.floor.SetIndicator(mcpt.Emergency)
	}
	for _, l := range c.legs() {
		c.floor.SetUrgency(l.id, l.urgency())
	}
}

func (l *leg) urgency() floor.Urgency {
	if l == l.call.raiser {
		return floor.Emergency
	}
	return floor.Routine
}

func (c *call) endEmergency(by *leg, why string) {
	c.raiser, c.alert = nil, body.False
	c.emit(report.PrivateEmergency, ": ended by "+why)
	c.announce(by, nil)
}

// announce tells the call's state to all but whoever changed it.
func (c *call) announce(by *leg, location *body.Location) {
	c.followUrgency()
	for _, l := range c.legs() {
		if l == by {
			continue
		}
		info := &body.Info{SessionType: body.Private, CallingUser: l.other().ID, Emergency: body.FlagOf(c.raiser != nil), Alert: c.alert}
		content := signal.Content{Media: l.reoffer(), Info: info, Location: location}
		l.session.Modify(signal.Request{Method: signal.Invite, Focus: c.identity, Priority: c.priority(), Content: content}, func(response signal.Response) {
			if response.Status.Success() && response.Media != nil {
				l.Renegotiated(response.Media)
			}
		})
	}
}

// rule judges a re-INVITE. A peer has already judged its own user's cancellation.
func (l *leg) rule(info body.Info) signal.Response {
	c := l.call
	switch {
	case info.Peril == body.True || info.Emergency == body.True && c.kind.Ambient():
		return services.Forbidden(signal.InvalidCombination)
	case info.Emergency == body.True && !l.May(settings.EmergencyCall):
		return verdict(signal.Forbidden, body.FlagOf(c.raiser != nil), body.False)
	case info.Emergency == body.False && c.raiser == l.other() && l.Peer == nil && !l.May(settings.CancelGroupEmergency):
		return verdict(signal.Forbidden, body.True, c.alert)
	}
	return signal.Response{Status: signal.OK, Focus: c.identity}
}

// Modified answers a request in the dialog, which may move the media, and raise or
// cancel an emergency.
func (l *leg) Modified(request signal.Request) signal.Response {
	c, info := l.call, request.Params()
	switch {
	case request.Method != signal.Invite && request.Method != signal.Update:
		return signal.Response{Status: signal.OK}
	case c.callee == nil && request.Media != nil:
		return signal.Refusal(signal.NotAcceptableHere)
	case c.callee == nil:
		return signal.Response{Status: signal.OK}
	}
	response := l.rule(info)
	if !response.Status.Success() {
		return response
	}
	if request.Media != nil {
		if !l.take(request.Media) {
			return signal.Refusal(signal.NotAcceptableHere)
		}
		options := l.terms.Options
		options.Granted, options.ImplicitRequest = false, false
		response.Media = l.answer(options)
		c.publish()
	}
	switch {
	case info.Emergency == body.Absent:
		return response
	case info.Emergency == body.True && c.raiser == nil:
		c.raise(l, info.Alert)
		c.announce(l, request.Location)
	case info.Emergency == body.False && c.raiser != nil:
		c.endEmergency(l, l.ID.Name())
	}
	response.Info = &body.Info{Emergency: body.FlagOf(c.raiser != nil), Alert: body.FlagOf(c.raiser == l && c.alert == body.True)}
	return response
}
