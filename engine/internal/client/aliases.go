package client

import (
	"slices"
	"strconv"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/report"
	"edged/engine/settings"
)

// aliases is the client's view of its user's functional aliases.
type aliases struct {
	c    *Client
	held []settings.ID
	// watch runs once the client has a use for it, and anew with each registration.
	watch        signal.Watch
	wanted       bool
	series       int
	publications int
	// asked is the alias of the latest publication, until its outcome is known.
	asked *request
}

// SetAlias activates or gives up a functional alias. The outcome is in the
// snapshot and the events.
func (c *Client) SetAlias(id settings.ID, on, takeOver bool) error {
	a := &c.aliases
	if !c.registration.registered || c.closed {
		return errNotReady
	}
	set := &body.Aliases{ClientID: c.ID, TakeOver: takeOver}
	for _, held := range a.held {
		if held != id {
			set.List = append(set.List, body.Alias{ID: held})
		}
	}
	service := report.ReleaseAlias
	if on {
		set.List, service = append(set.List, body.Alias{ID: id}), report.ActivateAlias
	}
	r := c.track(service, id)
	a.wanted, a.asked, a.publications = true, r, a.publications+1
	publish := c.serviceRequest(signal.Publish, signal.PresenceEvent)
	publish.Presence = &body.Presence{User: c.user.ID, Aliases: set, PublicationID: a.publicationID()}
	c.Agent.Send(c.Server, publish, func(response signal.Response) {
		if !response.Status.Success() {
			c.concludeRequest(r, report.Failed, response.Reason())
		}
	})
	return nil
}

func (a *aliases) publicationID() string { return "fa" + strconv.Itoa(a.publications) }

// keep watches the aliases while the client is registered.
func (a *aliases) keep() {
	c := a.c
	mayHold := slices.ContainsFunc(c.Settings.Aliases, func(alias settings.Alias) bool { return slices.Contains(alias.Users, c.user.ID) })
	if c.registration.registered && (a.wanted || mayHold) && a.series != c.registration.series+1 {
		a.stop()
		subscribe := c.serviceRequest(signal.Subscribe, signal.PresenceEvent)
		subscribe.Info.AliasStatus = true
		a.series, a.watch = c.registration.series+1, c.Agent.Subscribe(c.Server, subscribe, a)
	}
}

func (a *aliases) stop() {
	if a.watch != nil {
		a.watch.End()
		a.watch = nil
	}
}

func (a *aliases) Notified(content signal.Content) {
	if content.Presence == nil || content.Presence.Aliases == nil {
		return
	}
	before := a.held
	a.held = nil
	for _, alias := range content.Presence.Aliases.List {
		if alias.Status == body.Activated {
			a.held = append(a.held, alias.ID)
		}
	}
	a.c.servicesChanged = a.c.servicesChanged || !slices.Equal(a.held, before)
	r := a.asked
	if r == nil || content.Presence.PublicationID != a.publicationID() {
		return
	}
	switch status := content.Presence.Aliases.StatusOf(r.To); {
	case status == body.Activating:
	case (status == body.Activated) == (r.Service == report.ActivateAlias):
		a.c.concludeRequest(r, report.Succeeded, "")
	case r.Service == report.ActivateAlias:
		a.c.concludeRequest(r, report.Failed, status.Failure(content.Params().Obstacle))
	}
}

// rewatch has keep subscribe again, since the server may have forgotten.
func (a *aliases) rewatch() { a.series = 0 }

func (a *aliases) Lapsed() { a.watch, a.held = nil, nil }

// noteAlias keeps the alias of the latest talker that the server has named.
func (k *call) noteAlias(m *mcpt.Message) {
	if m.Type == mcpt.Taken {
		k.aliasOf, k.alias = settings.ParseID(m.GrantedParty, ""), settings.ParseID(m.Alias, "")
	}
}

// shownAs returns the talkers, each by its alias if it has one.
func (k *call) shownAs(talkers []settings.ID) []settings.ID {
	shown := slices.Clone(talkers)
	if i := slices.Index(shown, k.aliasOf); i >= 0 && k.alias != "" {
		shown[i] = k.alias
	}
	return shown
}
