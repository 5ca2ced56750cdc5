package config

import (
	"fmt"
	"slices"

	"edged/board/document"
	"edged/engine/settings"
)

func optionalCab(f form[settings.Cab]) form[*settings.Cab] {
	return form[*settings.Cab]{
		read: func(r *reader, n document.Node, into **settings.Cab) {
			cab := settings.DefaultCab("", "")
			cab.Groups = nil // completeCab fills them in once the groups are read
			f.read(r, n, &cab)
			*into = &cab
		},
		write: func(w *writer, from **settings.Cab) value {
			if *from == nil {
				return nil
			}
			return f.write(w, *from)
		},
		paths: f.paths,
	}
}

// completeCab fills in the defaults that depend on users and groups.
func (r *reader) completeCab(n document.Node, cab *settings.Cab) {
	if namesake := settings.ParseID(r.config.Gateway.Name, r.domain()); !n.Get("user").Present() && r.user(namesake) != nil {
		cab.User = namesake
	} else {
		n.Get("user").Require("Name the user that the cab speaks as, or remove cab for a gateway with no buttons or audio.")
	}
	if !n.Get("groups").Present() {
		cab.Groups = r.groupsOf(cab.User)
	}
	if !n.Get("group").Present() && len(cab.Groups) > 0 {
		cab.Group = cab.Groups[0]
	}
}

func (r *reader) checkCab(n document.Node, cab *settings.Cab) {
	user := r.user(cab.User)
	if user == nil {
		return
	}
	chosen := slices.Concat(n.Get("group").List(), n.Get("groups").List())
	for _, item := range slices.Concat(chosen, n.Get("scan").List()) {
		r.requireMember(item, cab.User, r.group(item))
	}
	name := short(cab.User, r.domain())
	switch {
	case len(chosen) == 0 && len(cab.Groups) == 0:
		n.Get("user").Fail(fmt.Sprintf("%q is a member of no group, so the cab has nobody to talk to", name), "Add it to a group's members.")
	case n.Get("groups").Present() && cab.Group != "" && !slices.Contains(cab.Groups, cab.Group):
		n.Get("group").Fail(n.Get("group").Quoted()+" is not among cab.groups", "Add it there, or start on one of those.")
	}
	if cab.Server != nil && user.Password == "" {
		n.Get("server").Fail(fmt.Sprintf("%q has no password to register with", name), "Under users, give it the password that the other gateway has for it.")
	}
	if g := r.config.Gateway.Group(cab.Group); g != nil && cab.Server == nil {
		warnOfDeadButton(firstPresent(n.Get("group"), n), user, g)
	}
}

// warnOfDeadButton tells at installation what the crew must not find out in service.
func warnOfDeadButton(n document.Node, user *settings.User, g *settings.Group) {
	mayCall, mayAlert := g.EmergencyCalls && user.MayCallEmergency(g.ID), g.EmergencyAlerts && user.May(settings.EmergencyAlert)
	switch {
	case g.Disabled:
		n.Warn("the cab starts on a disabled group", "Enable the group, or set cab.group to another.")
	case !mayCall && !mayAlert:
		n.Warn("on this group the emergency button can raise neither a call nor an alert",
			"Check the user's deny and emergency_groups, and the group's emergency_calls and emergency_alerts.")
	}
}
