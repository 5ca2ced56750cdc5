package participating

import (
	"slices"

	"edged/engine/internal/controlling"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// maxWatchers is per user. One more replaces the oldest, whose client has most
// likely gone without a word.
const maxWatchers = 2 * maxDevices

// Affiliated lists the devices that are affiliated to group, oldest first.
func (f *Function) Affiliated(group settings.ID) []controlling.Device { return f.affiliated[group] }

// Affiliate affiliates a device that is already on its way into the group's call.
func (f *Function) Affiliate(client controlling.Device, group settings.ID, urgent bool) bool {
	d := client.(*device)
	switch {
	case slices.Contains(d.groups, group) || !d.registered():
	case !urgent && !d.account.hasRoomFor(group):
		return false
	default:
		d.enter(group)
		d.account.affiliationsChanged()
		f.Clock.Soon(func() { f.Controlling.Affiliated(d, group) })
	}
	return true
}

// hasRoomFor applies the user's limit on affiliations (N2), across its devices.
func (a *account) hasRoomFor(group settings.ID) bool {
	if a.MaxAffiliations == 0 {
		return true
	}
	groups := map[settings.ID]bool{group: true}
	for _, d := range a.devices {
		for _, id := range d.groups {
			groups[id] = true
		}
	}
	return len(groups) <= a.MaxAffiliations
}

// affiliateTo makes wanted the device's whole set of groups, leaving out those
// that it may not join. It reports whether the user's limit left any out. The
// calls follow once the request has been answered.
func (d *device) affiliateTo(wanted []settings.ID) (limited bool) {
	f := d.f
	for _, group := range slices.Clone(d.groups) {
		if !slices.Contains(wanted, group) {
			d.leave(group)
			f.Clock.Soon(func() { f.Controlling.Deaffiliated(d, group) })
		}
	}
	for _, group := range wanted {
		switch {
		case slices.Contains(d.groups, group) || !d.mayJoin(group):
		case !d.account.hasRoomFor(group):
			limited = true
		default:
			d.enter(group)
			f.Clock.Soon(func() { f.Controlling.Affiliated(d, group) })
		}
	}
	d.account.affiliationsChanged()
	return limited
}

func (d *device) mayJoin(group settings.ID) bool {
	return d.f.Controlling.Admits(d.account.ID, group) || d.peer == nil && d.f.homeOf(group) != nil
}

func (d *device) enter(group settings.ID) {
	d.groups = append(d.groups, group)
	d.f.affiliated[group] = append(slices.Clip(d.f.affiliated[group]), d)
	d.f.emit(report.Affiliated, d, group, "")
	d.f.publishAway(d.account, group)
	d.f.Changed()
}

func (d *device) leave(group settings.ID) {
	d.groups = slices.DeleteFunc(d.groups, func(id settings.ID) bool { return id == group })
	d.f.affiliated[group] = slices.DeleteFunc(slices.Clone(d.f.affiliated[group]), func(other controlling.Device) bool { return other == d })
	d.f.emit(report.Deaffiliated, d, group, "")
	d.f.publishAway(d.account, group)
	d.f.Changed()
}

func (f *Function) watchAffiliations(a *account, request *signal.Request, subscription signal.Subscription) {
	if f.namesAnother(a, request.Params().RequestURI) {
		subscription.Reject(notYours())
		return
	}
	if request.Params().AliasStatus {
		a.watch(aliasWatch{subscription}, func() signal.Content { return f.Aliases.Status(a.ID) })
		return
	}
	a.watch(subscription, a.presence)
}

func (a *account) watch(subscription signal.Subscription, state func() signal.Content) {
	if len(a.watchers) >= maxWatchers {
		a.watchers[0].End()
		a.watchers = a.watchers[1:]
	}
	a.watchers = append(a.watchers, subscription)
	subscription.Accept(signal.Forever, state, func() {
		a.watchers = slices.DeleteFunc(a.watchers, func(w signal.Subscription) bool { return w == subscription })
	})
}

func (a *account) endWatches() {
	for _, w := range a.watchers {
		w.End()
	}
	a.watchers = nil
}

func (a *account) affiliationsChanged() {
	for _, w := range a.watchers {
		if _, other := w.(aliasWatch); !other {
			w.Changed()
		}
	}
}

func (a *account) presence() signal.Content {
	presence := &body.Presence{User: a.ID, PublicationID: a.publication}
	for _, d := range a.devices {
		client := body.ClientAffiliations{ClientID: d.name()}
		for _, group := range d.groups {
			status := body.Affiliated
			if w := a.awayIn(group); w != nil && !w.confirmed {
				status = body.Affiliating
			}
			affiliation := body.Affiliation{Group: group, Status: status}
			if d.wantsLinkState {
				affiliation.State = d.f.Controlling.StateOf(group)
			}
			client.Groups = append(client.Groups, affiliation)
		}
		presence.Clients = append(presence.Clients, client)
	}
	return signal.Content{Presence: presence}
}
