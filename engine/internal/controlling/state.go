package controlling

import (
	"slices"
	"time"

	"edged/engine/internal/floor"
	"edged/engine/internal/saved"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// Groups reports every group, in the order of the settings, and then the merges.
func (f *Function) Groups() []report.Group {
	groups := make([]report.Group, 0, len(f.groups))
	for _, g := range f.groups {
		groups = append(groups, g.report())
	}
	return groups
}

func (g *group) report() report.Group {
	entry := report.Group{
		ID: g.ID, Name: g.Name, Type: g.Type, Urgency: urgencies[g.urgency].name, RaisedBy: slices.Clone(g.raisers),
		Link: g.link.report(), Linked: g.peersBelow(), Constituents: g.constituents(),
	}
	for _, m := range g.Members {
		entry.Members = append(entry.Members, m.User)
	}
	for _, a := range g.alerts {
		entry.Alerts = append(entry.Alerts, report.Alert{
			User: a.user, AgeSeconds: int64(a.age() / time.Second), Position: a.position(), ReceivedBy: slices.Clone(a.receivedBy),
		})
	}
	if c := g.call; g.live() {
		entry.Call = &report.Call{
			Initiator: c.initiator, SettingUp: c.setup != nil, Broadcast: c.broadcast,
			Participants: c.usersIn(joined), Invited: c.usersIn(invited), Missing: slices.Clone(c.missing),
			Talkers: usersOf(c.talkers), Queue: usersOf(c.floor.Queue()),
		}
		entry.MergedInto = c.mergedInto()
	}
	return entry
}

func usersOf(talkers []floor.Talker) []settings.ID {
	users := make([]settings.ID, len(talkers))
	for i, t := range talkers {
		users[i] = t.User
	}
	return users
}

// StateOf is all that stands in a group, or nil if it is not ours.
func (f *Function) StateOf(id settings.ID) *body.GroupState {
	g := f.byID[id]
	if g == nil {
		return nil
	}
	return &body.GroupState{
		Emergency: slices.Clone(g.standing(saved.EmergencyIncident)), Peril: g.urgency == peril,
		Alerts: g.standing(saved.AlertIncident), CutOff: g.announced.cutOff == body.True,
	}
}

// Saved returns the emergencies, alerts and merges that must survive a restart.
func (f *Function) Saved() []saved.Group {
	var groups []saved.Group
	for _, g := range f.groups {
		entry := saved.Group{ID: g.ID, EmergencyBy: slices.Clone(g.standing(saved.EmergencyIncident)), Ended: slices.Clone(g.ended)}
		for _, a := range g.alerts {
			entry.Alerts = append(entry.Alerts, saved.Alert{
				User: a.user, Organization: a.organization, AgeSeconds: int64(a.age() / time.Second), Position: saved.PositionOf(a.locationNow()),
			})
		}
		for _, i := range g.incidents {
			entry.Incidents = append(entry.Incidents, saved.Incident{ID: i.id, Kind: i.kind, User: i.user, SharedWith: i.whole})
		}
		if g.held {
			entry.Merges = g.Constituents
		}
		if len(entry.EmergencyBy)+len(entry.Alerts)+len(entry.Ended)+len(entry.Incidents)+len(entry.Merges) > 0 {
			groups = append(groups, entry)
		}
	}
	return groups
}

// Start brings back what Saved returned downtime ago, as far as the settings
// still allow it, and dials the standing links. TNG2 starts in full, since no
// clock can be trusted to say how much of it has run.
func (f *Function) Start(groups []saved.Group, downtime time.Duration) {
	for _, entry := range groups {
		if len(entry.Merges) > 0 && f.checkMerge(entry.ID, entry.Merges) == nil {
			f.addMerge(entry.ID, entry.Merges)
		}
		if g := f.byID[entry.ID]; usable(g) == nil {
			g.restore(&entry, downtime)
		}
	}
	for _, g := range f.groups {
		g.startLink()
		for _, p := range g.parts {
			p.retryAfter(rejoinDelay)
		}
	}
}

func (g *group) restore(entry *saved.Group, downtime time.Duration) {
	g.ended = entry.Ended
	for _, i := range entry.Incidents {
		g.addIncident(i.ID, i.Kind, i.User).whole = i.SharedWith
	}
	for _, a := range entry.Alerts {
		// A user of ours who has left the group could never cancel it.
		if g.f.Settings.User(a.User) == nil || g.member(a.User) != nil || len(g.f.Settings.Peers) > 0 {
			g.addAlert(a.User, a.Organization, time.Duration(a.AgeSeconds)*time.Second+downtime).locate(a.Position.Location(downtime))
		}
	}
	if len(entry.EmergencyBy) > 0 {
		g.setUrgency(emergency, entry.EmergencyBy)
	}
	g.shareSoon()
}
