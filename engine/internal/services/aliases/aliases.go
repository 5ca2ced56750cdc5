// Package aliases keeps who holds each functional alias (TS 24.379 clause 9A): a
// role, such as incident commander, that is shown as its holder's name and can be
// called. The gateway that lists an alias owns it, and others claim it there for
// their users.
package aliases

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"edged/engine/internal/clock"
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
	changed  func(user settings.ID)
	holdings []*holding
	// publications has the p-id-fa of each user's latest publication.
	publications map[settings.ID]string
}

// holding is what has come of one user's asking for one alias.
type holding struct {
	user, alias settings.ID
	// status is empty for a refusal, and obstacle may then say why.
	status   body.AliasStatus
	obstacle string
	// claim is nil unless the alias is being sought, or is held, at a peer.
	claim *claim
	// leased says that the user is beyond a peer that must keep asking.
	leased  bool
	lease   clock.Timer
	watcher signal.Subscription
	// settled, if set, is told once how an activation ended.
	settled func(error)
}

// New returns a Registry in which no alias is held.
func New(env *services.Env, changed func(user settings.ID)) *Registry {
	return &Registry{env: env, changed: changed, publications: map[settings.ID]string{}}
}

// own returns nil for an alias that the settings do not list.
func (r *Registry) own(id settings.ID) *settings.Alias {
	list := r.env.Settings.Aliases
	if i := slices.IndexFunc(list, func(a settings.Alias) bool { return a.ID == id }); i >= 0 {
		return &list[i]
	}
	return nil
}

func (r *Registry) mayHold(user, id settings.ID) bool {
	alias := r.own(id)
	return alias != nil && slices.Contains(alias.Users, user)
}

func (r *Registry) find(matches func(*holding) bool) *holding {
	if i := slices.IndexFunc(r.holdings, matches); i >= 0 {
		return r.holdings[i]
	}
	return nil
}

func (r *Registry) holdingOf(user, alias settings.ID) *holding {
	return r.find(func(h *holding) bool { return h.user == user && h.alias == alias })
}

func (r *Registry) heldOf(alias settings.ID) *holding {
	return r.find(func(h *holding) bool { return h.alias == alias && h.status == body.Activated })
}

// admit judges whether a user may ask for an alias.
func (r *Registry) admit(user, id settings.ID, path []string) signal.Response {
	switch h := r.holdingOf(user, id); {
	case r.mayHold(user, id) || h != nil && h.claim != nil:
	case r.own(id) != nil || r.env.Settings.User(id) != nil:
		return services.Forbidden(signal.MayNotHoldAlias)
	case len(r.env.Reach(id, path)) > 0:
	case len(path) == 0 && r.env.Unreachable(id).Status == signal.TemporarilyUnavailable:
		return signal.Refusal(signal.TemporarilyUnavailable)
	default:
		return services.Forbidden(signal.MayNotHoldAlias)
	}
	return signal.Response{Status: signal.OK}
}

// Publish takes a user's whole set of aliases. The outcome is in its Status.
func (r *Registry) Publish(user settings.ID, id string, wanted *body.Aliases) signal.Response {
	for _, alias := range wanted.List {
		if response := r.admit(user, alias.ID, nil); !response.Status.Success() {
			return response
		}
	}
	r.publications[user] = id
	r.drop("given up", func(h *holding) bool {
		return h.user == user && !slices.ContainsFunc(wanted.List, func(a body.Alias) bool { return a.ID == h.alias })
	})
	for _, alias := range wanted.List {
		r.activate(user, alias.ID, wanted.TakeOver, nil).endLease()
	}
	r.changed(user)
	return signal.Response{Status: signal.OK}
}

// Assign activates one alias for a user of ours, or gives it up, as the user's
// own client would. It calls done once.
func (r *Registry) Assign(user, id settings.ID, on, takeOver bool, done func(error)) {
	switch response := r.admit(user, id, nil); {
	case !on:
		r.giveUp(user, id, "given up")
		done(nil)
	case !response.Status.Success():
		done(fmt.Errorf("%s cannot hold %s: %s", user.Name(), id.Name(), response.Reason()))
	default:
		h := r.activate(user, id, takeOver, nil)
		h.tell(errors.New("it was asked for again"))
		if h.settled = done; h.status != body.Activating {
			h.tell(h.outcome())
		}
	}
}

// activate takes a request that admit has passed.
func (r *Registry) activate(user, id settings.ID, takeOver bool, path []string) *holding {
	h := r.holdingOf(user, id)
	if h == nil {
		h = &holding{user: user, alias: id}
		r.holdings = append(r.holdings, h)
	}
	switch alias, held := r.own(id), r.heldOf(id); {
	case h.status == body.Activated || h.status == body.Activating:
	case alias == nil:
		r.startClaim(h, takeOver, path)
	case held == nil:
		r.set(h, body.Activated, "")
	case alias.TakeOver && takeOver:
		r.set(held, "", "taken over by "+user.Name())
		r.set(h, body.Activated, "")
	case alias.TakeOver:
		r.set(h, body.TakeOverPossible, "")
	default:
		r.set(h, "", "")
	}
	return h
}

// set is the one place where a holding's status changes.
func (r *Registry) set(h *holding, status body.AliasStatus, why string) {
	was := h.status
	h.status, h.obstacle = status, why
	switch {
	case status == was:
	case status == body.Activated:
		r.env.Emit(report.Event{Kind: report.AliasActivated, User: h.user, Detail: h.alias.Name()})
	case was == body.Activated:
		r.env.Emit(report.Event{Kind: report.AliasReleased, User: h.user, Detail: h.alias.Name() + ": " + cmp.Or(why, "somebody else holds it")})
		h.obstacle = ""
	}
	if status != body.Activating {
		h.tell(h.outcome())
	}
	if h.watcher != nil {
		h.watcher.Changed()
	}
	r.changed(h.user)
}

func (h *holding) outcome() error {
	if failure := h.status.Failure(h.obstacle); failure != "" {
		return errors.New(failure)
	}
	return nil
}

func (h *holding) tell(outcome error) {
	if settled := h.settled; settled != nil {
		h.settled = nil
		settled(outcome)
	}
}

func (r *Registry) giveUp(user, id settings.ID, why string) {
	r.drop(why, func(h *holding) bool { return h.user == user && h.alias == id })
}

// drop forgets holdings, and tells their owners.
func (r *Registry) drop(why string, gone func(*holding) bool) {
	for _, h := range slices.Clone(r.holdings) {
		if !gone(h) {
			continue
		}
		r.holdings = slices.DeleteFunc(r.holdings, func(other *holding) bool { return other == h })
		if h.claim != nil {
			h.claim.withdraw()
		}
		r.set(h, "", why)
		h.stop()
	}
}

func (h *holding) stop() {
	h.lease.Stop()
	if h.claim != nil {
		h.claim.stop()
	}
	if h.watcher != nil {
		h.watcher.End()
		h.watcher = nil
	}
}

// Status is the document that a user's watchers get.
func (r *Registry) Status(user settings.ID) signal.Content {
	content := r.describe(func(h *holding) bool { return h.user == user })
	content.Presence.User, content.Presence.PublicationID, content.Presence.Aliases.ClientID = user, r.publications[user], "aliases"
	return content
}

func (r *Registry) describe(matches func(*holding) bool) signal.Content {
	aliases := new(body.Aliases)
	content := signal.Content{Presence: &body.Presence{Aliases: aliases}}
	for _, h := range r.holdings {
		switch freed := r.own(h.alias) != nil && r.heldOf(h.alias) == nil; {
		case !matches(h) || freed:
		case h.status != "":
			aliases.List = append(aliases.List, body.Alias{ID: h.alias, Status: h.status})
		case h.obstacle != "":
			content.Info = &body.Info{Services: body.Services{Obstacle: h.obstacle}}
		}
	}
	return content
}

// Holder returns who holds an alias, as far as this gateway knows, and whether it
// is one of ours.
func (r *Registry) Holder(id settings.ID) (holder settings.ID, known bool) {
	if h := r.heldOf(id); h != nil {
		holder = h.user
	}
	return holder, r.own(id) != nil
}

// Of returns wanted if the user holds it, and else the first alias that it holds.
func (r *Registry) Of(user, wanted settings.ID) settings.ID {
	var first settings.ID
	for _, h := range r.holdings {
		switch {
		case h.user != user || h.status != body.Activated:
		case h.alias == wanted:
			return wanted
		case first == "":
			first = h.alias
		}
	}
	return first
}

// Leave frees the aliases of a user whose last device has gone.
func (r *Registry) Leave(user settings.ID) {
	delete(r.publications, user)
	r.drop("the user logged off", func(h *holding) bool { return h.user == user })
}

// Reconfigure frees the aliases that their holders may no longer have.
func (r *Registry) Reconfigure() {
	r.drop("the settings changed", func(h *holding) bool {
		if h.claim == nil {
			return !r.mayHold(h.user, h.alias)
		}
		return r.own(h.alias) != nil || !h.claim.hasOwner() || !h.leased && r.env.Settings.User(h.user) == nil
	})
}

// Close stops all dealings with peers. What is held stays, to be saved.
func (r *Registry) Close() {
	for _, h := range r.holdings {
		h.tell(errors.New("the gateway is stopping"))
		h.stop()
	}
}

// Report lists our own aliases in the order of the settings, and then those that
// are held from here at peers.
func (r *Registry) Report() (aliases []report.Alias) {
	for _, alias := range r.env.Settings.Aliases {
		holder, _ := r.Holder(alias.ID)
		aliases = append(aliases, report.Alias{ID: alias.ID, Holder: holder})
	}
	for _, h := range r.holdings {
		if h.claim != nil && h.status == body.Activated {
			aliases = append(aliases, report.Alias{ID: h.alias, Holder: h.user})
		}
	}
	return aliases
}
