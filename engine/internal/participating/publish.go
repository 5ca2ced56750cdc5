package participating

import (
	"cmp"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// publish answers a PUBLISH of service settings or affiliations (TS 24.379 7.3,
// 9.2.2). Both last as long as the registration.
func (f *Function) publish(a *account, request *signal.Request) signal.Response {
	event := request.Event
	d := f.sender(a, request)
	removal := request.Expires == signal.ExpiresIn(0)
	bodiless := request.Presence == nil && request.Settings == nil && request.Info == nil
	switch {
	case event != signal.PresenceEvent && event != signal.SettingsEvent:
		return signal.Refusal(signal.BadEvent)
	case f.namesAnother(a, request.Params().RequestURI) || request.Presence != nil && f.namesAnother(a, request.Presence.User):
		return notYours()
	case !d.registered():
		return unknownUser()
	case event == signal.PresenceEvent && !removal && request.Expires != signal.ExpiresIn(signal.Forever):
		return signal.Response{Status: signal.IntervalTooBrief, MinExpires: signal.Forever}
	case request.Presence != nil && request.Presence.Aliases != nil:
		return f.publishAliases(a, request)
	case bodiless && request.IfMatch != "" && request.IfMatch != d.entityTags[event]:
		return signal.Refusal(signal.ConditionFailed)
	case !removal && request.IfMatch == "" && (bodiless || event == signal.PresenceEvent && request.Presence == nil):
		return signal.Refusal(signal.BadRequest)
	}

	d.clientID = cmp.Or(clientID(request), d.clientID)
	if request.Params().WantsLinkState && !d.wantsLinkState {
		d.wantsLinkState = true
		f.Clock.Soon(func() { f.Controlling.ShowLinks(d) })
	}
	response := signal.Response{Status: signal.OK, Expires: cmp.Or(request.Expires, signal.ExpiresIn(signal.Forever)), EntityTag: f.token()}
	switch {
	case removal:
		d.manual = d.manual && event != signal.SettingsEvent
		d.affiliateTo(nil)
	case event == signal.SettingsEvent && request.Settings != nil:
		d.manual = request.Settings.AnswerMode == body.Manual
	case event == signal.PresenceEvent && request.Presence != nil:
		a.publication = request.Presence.PublicationID
		if d.affiliateTo(d.groupsIn(request.Presence)) {
			response.Warnings = []signal.Warning{signal.TooManyAffiliations}
		}
		f.Clock.Soon(d.renewed)
	}
	if d.entityTags == nil {
		d.entityTags = map[signal.Event]string{}
	}
	d.entityTags[event] = response.EntityTag
	f.Changed()
	return response
}

// renewed puts right an emergency call that has lost one of edged's own clients,
// whatever lost it. Another maker's user may have chosen to leave.
func (d *device) renewed() {
	if d.wantsLinkState {
		for _, group := range d.groups {
			d.f.Controlling.Renewed(d, group)
		}
	}
}

// groupsIn returns the groups of the device's own tuple, or of the only one.
func (d *device) groupsIn(presence *body.Presence) []settings.ID {
	var groups []settings.ID
	for _, client := range presence.Clients {
		if client.ClientID == d.clientID || len(presence.Clients) == 1 {
			for _, affiliation := range client.Groups {
				groups = append(groups, affiliation.Group)
			}
		}
	}
	return groups
}
