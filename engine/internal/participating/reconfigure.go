package participating

import (
	"maps"
	"slices"

	"edged/engine/settings"
)

// Reconfigure takes new settings, after the controlling function has. A user who
// was removed, or whose password changed, is logged off at once.
func (f *Function) Reconfigure() {
	before := f.byID
	for _, a := range f.accounts {
		if user := f.Settings.User(a.ID); user == nil || !user.LogsInAs(a.User) {
			f.logOff(a)
		}
	}
	f.accounts, f.byID = nil, map[settings.ID]*account{}
	for i := range f.Settings.Users {
		user := &f.Settings.Users[i]
		a := before[user.ID]
		if a == nil {
			a = &account{User: user}
		}
		added := slices.DeleteFunc(slices.Clone(user.Affiliate), func(id settings.ID) bool { return slices.Contains(a.Affiliate, id) })
		a.User = user
		f.accounts, f.byID[a.ID] = append(f.accounts, a), a
		for _, d := range a.devices {
			d.reaffiliate(added)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(f.visitors)) {
		if d := f.visitors[id]; d.peer.Replaced || f.byID[id] != nil {
			f.logOff(d.account)
			delete(f.visitors, id)
		} else {
			d.reaffiliate(nil)
		}
	}
	f.Private.Reconfigure(cutBy(f.Settings))
	f.Aliases.Reconfigure()
	f.Location.Reconfigure()
	for _, b := range slices.Clone(f.bridges) {
		if b.peer.Replaced {
			b.close()
		}
	}
}

// reaffiliate drops the groups that the user is no longer in, and adds others.
func (d *device) reaffiliate(added []settings.ID) {
	kept := slices.DeleteFunc(slices.Clone(d.groups), func(id settings.ID) bool { return !d.mayJoin(id) })
	if len(added) > 0 || len(kept) < len(d.groups) {
		d.affiliateTo(append(kept, added...))
	}
}

func (f *Function) logOff(a *account) {
	for _, d := range slices.Clone(a.devices) {
		d.unregister("its settings changed")
	}
	if a.guest != nil {
		f.Controlling.Unregistered(a.guest)
	}
	a.endWatches()
	for _, b := range slices.Clone(f.bridges) {
		if b.account == a {
			b.close()
		}
	}
}
