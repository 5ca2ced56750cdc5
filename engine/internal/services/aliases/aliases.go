// Package aliases keeps who holds each functional alias (TS 24.379 clause 9A): a
// role, such as incident commander, that is shown as its holder's name and can be
// called.
package aliases

import (
	"maps"
	"slices"

	"edged/engine/internal/services"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// Registry holds a gateway's aliases.
type Registry struct {
	env *services.Env
	// changed says that a user's Status, and Saved, would now return something else.
	changed func(user settings.ID)
	holders map[settings.ID]settings.ID
	// latest is each user's latest publication.
	latest map[settings.ID]publication
}

type publication struct {
	id string
	// contested lists what was asked for, and may be taken over.
	contested []settings.ID
}

// New returns a Registry in which no alias is held.
func New(env *services.Env, changed func(user settings.ID)) *Registry {
	return &Registry{env: env, changed: changed, holders: map[settings.ID]settings.ID{}, latest: map[settings.ID]publication{}}
}

func (r *Registry) find(id settings.ID) *settings.Alias {
	list := r.env.Settings.Aliases
	if i := slices.IndexFunc(list, func(a settings.Alias) bool { return a.ID == id }); i >= 0 {
		return &list[i]
	}
	return nil
}

func (r *Registry) mayHold(user, id settings.ID) bool {
	alias := r.find(id)
	return alias != nil && slices.Contains(alias.Users, user)
}

// Publish takes a user's whole set of aliases. The outcome is in its Status.
func (r *Registry) Publish(user settings.ID, id string, wanted *body.Aliases) signal.Response {
	if slices.ContainsFunc(wanted.List, func(a body.Alias) bool { return !r.mayHold(user, a.ID) }) {
		return services.Forbidden(signal.MayNotHoldAlias)
	}
	latest := publication{id: id}
	for _, alias := range r.env.Settings.Aliases {
		holder, wants := r.holders[alias.ID], slices.ContainsFunc(wanted.List, func(a body.Alias) bool { return a.ID == alias.ID })
		switch {
		case !wants && holder == user:
			r.release(alias.ID, "given up")
		case !wants || holder == user:
		case holder == "" || alias.TakeOver && wanted.TakeOver:
			r.release(alias.ID, "taken over by "+user.Name())
			r.holders[alias.ID] = user
			r.env.Emit(report.Event{Kind: report.AliasActivated, User: user, Detail: alias.ID.Name()})
		case alias.TakeOver:
			latest.contested = append(latest.contested, alias.ID)
		}
	}
	r.latest[user] = latest
	r.changed(user)
	return signal.Response{Status: signal.OK}
}

func (r *Registry) release(id settings.ID, why string) {
	if holder := r.holders[id]; holder != "" {
		delete(r.holders, id)
		r.env.Emit(report.Event{Kind: report.AliasReleased, User: holder, Detail: id.Name() + ": " + why})
		r.changed(holder)
	}
}

// Status is the document that a user's watchers get.
func (r *Registry) Status(user settings.ID) signal.Content {
	status := &body.Aliases{ClientID: "aliases"}
	for _, alias := range r.env.Settings.Aliases {
		if holder := r.holders[alias.ID]; holder == user {
			status.List = append(status.List, body.Alias{ID: alias.ID, Status: body.Activated})
		} else if holder != "" && slices.Contains(r.latest[user].contested, alias.ID) {
			status.List = append(status.List, body.Alias{ID: alias.ID, Status: body.TakeOverPossible})
		}
	}
	return signal.Content{Presence: &body.Presence{User: user, PublicationID: r.latest[user].id, Aliases: status}}
}

// Holder returns who holds an alias, and whether it is one of ours.
func (r *Registry) Holder(id settings.ID) (holder settings.ID, known bool) {
	return r.holders[id], r.find(id) != nil
}

// Of returns wanted if the user holds it, and else the first alias that it holds.
func (r *Registry) Of(user, wanted settings.ID) settings.ID {
	if r.holders[wanted] == user {
		return wanted
	}
	for _, alias := range r.env.Settings.Aliases {
		if user != "" && r.holders[alias.ID] == user {
			return alias.ID
		}
	}
	return ""
}

// Leave frees the aliases of a user whose last device has gone.
func (r *Registry) Leave(user settings.ID) {
	delete(r.latest, user)
	r.keep("the user logged off", func(holder, _ settings.ID) bool { return holder != user })
}

// Reconfigure frees the aliases that their holders may no longer have.
func (r *Registry) Reconfigure() { r.keep("the settings changed", r.mayHold) }

func (r *Registry) keep(why string, kept func(holder, id settings.ID) bool) {
	for _, id := range slices.Sorted(maps.Keys(r.holders)) {
		if !kept(r.holders[id], id) {
			r.release(id, why)
		}
	}
}

// Saved returns the holders.
func (r *Registry) Saved() map[settings.ID]settings.ID { return maps.Clone(r.holders) }

// Restore brings back what Saved returned, as far as the settings still allow it.
func (r *Registry) Restore(holders map[settings.ID]settings.ID) {
	maps.Copy(r.holders, holders)
	r.Reconfigure()
}

// Report lists the aliases, in the order of the settings.
func (r *Registry) Report() (aliases []report.Alias) {
	for _, alias := range r.env.Settings.Aliases {
		aliases = append(aliases, report.Alias{ID: alias.ID, Holder: r.holders[alias.ID]})
	}
	return aliases
}
