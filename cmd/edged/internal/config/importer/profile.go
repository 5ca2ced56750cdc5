package importer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"edged/cmd/edged/internal/config"
	"edged/engine/settings"
)

// actions are the profile's names for edged's permissions.
var actions = []struct {
	name       string
	permission settings.Permission
}{
	{"allow-private-call", settings.PrivateCall},
	{"allow-request-first-to-answer-call", settings.FirstToAnswer},
	{"allow-request-private-call-call-back", settings.CallBack},
	{"allow-force-auto-answer", settings.ForceAnswer},
	{"allow-emergency-group-call", settings.EmergencyCall},
	{"allow-activate-emergency-alert", settings.EmergencyAlert},
	{"allow-imminent-peril-call", settings.ImminentPeril},
	{"allow-cancel-group-emergency", settings.CancelGroupEmergency},
	{"allow-cancel-emergency-alert", settings.CancelAlert},
	{"allow-cancel-imminent-peril", settings.CancelImminentPeril},
	{"allow-override-of-transmission", settings.PreEmpt},
}

func profileURI(e *element) string {
	return cmp.Or(e.child("Common", "MCPTTUserID").uri(), e.attribute("XUI-URI"))
}

// declareUsers returns the profile of each user that it adds. Of one user's
// profiles, the pre-selected one wins.
func (im *importer) declareUsers() (elements []*element) {
	var preselected, others []*element
	for _, e := range im.profiles {
		if im.flag(e.child("Pre-selected-indication")) {
			preselected = append(preselected, e)
		} else {
			others = append(others, e)
		}
	}
	for _, e := range slices.Concat(preselected, others) {
		if user := im.addUser(e, profileURI(e)); user != nil {
			im.carry(e, im.userSetter(user), carried{namePath(e), "name", nil})
			elements = append(elements, e)
		}
	}
	return elements
}

func namePath(profile *element) string {
	for _, path := range []string{"Common/UserAlias/alias-entry", "Common/MCPTTUserID/display-name"} {
		if profile.child(strings.Split(path, "/")...) != nil {
			return path
		}
	}
	return "Name"
}

// addUser returns nil if uri cannot be a new user's. The pointer lasts until
// the next call.
func (im *importer) addUser(e *element, uri string) *settings.User {
	id := im.declare(e, uri)
	if id == "" {
		return nil
	}
	user := settings.DefaultUser(id)
	user.Password = config.NewSecret()
	g := &im.config.Gateway
	g.Users = append(g.Users, user)
	return &g.Users[len(g.Users)-1]
}

func (im *importer) userSetter(u *settings.User) setter {
	return func(key, value string) error { return im.config.SetUser(u, key, value) }
}

func (im *importer) importProfile(e *element, u *settings.User) {
	if status := e.child("Status"); !im.boolean(status, true) {
		u.Password = ""
		im.note(status, "the profile is disabled, so %s gets no password and cannot register", u.ID)
	}
	im.carry(e, im.userSetter(u),
		carried{"Common/MissionCriticalOrganization", "organization", nil},
		carried{"Common/MCPTT-group-call/MaxSimultaneousCallsN6", "max_calls", limit},
		carried{"Common/MCPTT-group-call/Priority", "priority", nil},
		carried{"OnNetwork/MaxAffiliationsN2", "max_affiliations", limit},
	)
	im.groupsOf(u, e.child("OnNetwork", "MCPTTGroupInfo").all("entry")) // only for its notes: the groups' own lists decide
	u.Affiliate = im.groupsOf(u, e.child("OnNetwork", "ImplicitAffiliations").all("entry"))
	if u.MaxAffiliations > 0 && len(u.Affiliate) > u.MaxAffiliations {
		u.MaxAffiliations = len(u.Affiliate)
		im.drop(e.child("OnNetwork", "MaxAffiliationsN2"), fmt.Sprintf("it is raised to the user's %d implicit affiliations", u.MaxAffiliations))
	}

	set := im.ruleset(e)
	u.Permissions = []settings.Permission{settings.GroupCall}
	for _, action := range actions {
		if set.allowed(action.name)(u.ID) {
			u.Permissions = append(u.Permissions, action.permission)
		}
	}
	u.EmergencyGroups = im.targets(e, u, "EmergencyCall", settings.EmergencyCall)
	u.PerilGroups = im.targets(e, u, "ImminentPerilCall", settings.ImminentPeril)
	for _, entry := range e.child("Common", "MCPTT-group-call", "EmergencyAlert").all("entry") {
		if entry.accept(); !usesSelectedGroup(entry) {
			im.drop(entry, "edged sends an alert to the selected group")
		}
	}
}

func usesSelectedGroup(entry *element) bool {
	return strings.EqualFold(entry.attribute("entry-info"), "UseCurrentlySelectedGroup")
}

// targets returns where a user may start a kind of call, or nil for anywhere.
// Since nil cannot also mean nowhere, that case takes the permission away.
func (im *importer) targets(profile *element, u *settings.User, call string, permission settings.Permission) []settings.ID {
	initiation := profile.child("Common", "MCPTT-group-call", call, "MCPTTGroupInitiation")
	entries := initiation.all("entry")
	if len(entries) == 0 && initiation.uri() != "" {
		entries = []*element{initiation} // the drafts name the group with no entry around it
	}
	if !u.May(permission) || slices.ContainsFunc(entries, usesSelectedGroup) {
		initiation.accept()
		return nil
	}
	groups := im.groupsOf(u, entries)
	if len(groups) == 0 {
		u.Permissions = slices.DeleteFunc(u.Permissions, func(p settings.Permission) bool { return p == permission })
		im.note(cmp.Or(initiation, profile), "<%s> names none of the user's groups, so %s is denied %s", call, u.ID, permission)
	}
	return groups
}

// groupsOf returns the entries' groups that were imported with u as a member.
func (im *importer) groupsOf(u *settings.User, entries []*element) (ids []settings.ID) {
	for _, entry := range entries {
		entry.child("display-name") // the group's own document names it
		switch g := im.config.Gateway.Group(im.id(entry.uri())); {
		case g == nil:
			im.drop(entry, fmt.Sprintf("there is no group document for %q", entry.uri()))
		case g.Member(u.ID) == nil:
			im.drop(entry, fmt.Sprintf("%s is not a member of %s", u.ID, g.ID))
		case !slices.Contains(ids, g.ID):
			ids = append(ids, g.ID)
		}
	}
	return ids
}
