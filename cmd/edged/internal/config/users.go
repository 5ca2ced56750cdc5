package config

import (
	"fmt"
	"slices"

	"edged/board/document"
	"edged/engine/settings"
)

// permissions is in the order that a user's list is kept in.
var permissions = []settings.Permission{
	settings.GroupCall, settings.PrivateCall, settings.EmergencyCall, settings.EmergencyAlert, settings.ImminentPeril,
	settings.FirstToAnswer, settings.CallBack,
	settings.CancelGroupEmergency, settings.CancelAlert, settings.CancelImminentPeril, settings.PreEmpt,
	settings.ForceAnswer, settings.AmbientListening, settings.RemoteCall, settings.SelectGroup, settings.Locate,
}

var permission = choice(permissions...)

var allowed, denied = permissionList(true), permissionList(false)

// permissionList is the permissions for which May differs from the default and gives may.
func permissionList(may bool) form[settings.User] {
	set := setOf(permission)
	return form[settings.User]{
		read: func(r *reader, n document.Node, u *settings.User) {
			var listed []settings.Permission
			set.read(r, n, &listed)
			u.Permissions = permissionsWhere(func(p settings.Permission) bool {
				if slices.Contains(listed, p) {
					return may
				}
				return u.May(p)
			})
		},
		write: func(w *writer, u *settings.User) value {
			usual := baseUser(u)
			listed := permissionsWhere(func(p settings.Permission) bool { return u.May(p) == may && usual.May(p) != may })
			return set.write(w, &listed)
		},
	}
}

func permissionsWhere(holds func(settings.Permission) bool) []settings.Permission {
	return slices.DeleteFunc(slices.Clone(permissions), func(p settings.Permission) bool { return !holds(p) })
}

func baseUser(u *settings.User) settings.User { return settings.DefaultUser(u.ID) }

func (r *reader) checkUser(n document.Node, u *settings.User) {
	requireKey(n, "id", "Give each user one, such as id: medic-1.")
	for _, name := range []string{"affiliate", "emergency_groups", "peril_groups"} {
		for _, item := range n.Get(name).List() {
			r.requireMember(item, u.ID, r.group(item))
		}
	}
	var granted []settings.Permission
	setOf(permission).read(r, n.Get("allow"), &granted)
	for _, p := range granted {
		if !u.May(p) {
			n.Get("deny").Fail(fmt.Sprintf("%s is both allowed and denied", p), "Take it out of one list.")
		}
	}
	if u.MaxAffiliations > 0 && len(u.Affiliate) > u.MaxAffiliations {
		n.Get("max_affiliations").Fail(fmt.Sprintf("%d is fewer than the %d groups under affiliate", u.MaxAffiliations, len(u.Affiliate)),
			"Raise it, or affiliate with fewer groups.")
	}
}
