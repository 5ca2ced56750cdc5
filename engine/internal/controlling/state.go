package controlling

import (
	"slices"
	"time"

	"edged/engine/internal/floor"
	"edged/engine/internal/saved"
	"edged/engine/report"
	"edged/engine/settings"
)

// Groups reports every group, in the order of the settings.
func (f *Function) Groups() []report.Group {
	groups := make([]report.Group, 0, len(f.groups))
	for _, g := range f.groups {
		entry := report.Group{ID: g.ID, Type: g.Type, Urgency: urgencies[g.urgency].name, RaisedBy: slices.Clone(g.raisers)}
		for _, a := range g.alerts {
			entry.Alerts = append(entry.Alerts, report.Alert{User: a.user.ID, Position: a.position(), ReceivedBy: slices.Clone(a.receivedBy)})
		}
		if c := g.call; c != nil {
			entry.Call = &report.Call{
				Initiator: c.initiator, SettingUp: c.setup != nil, Broadcast: c.broadcast,
				Participants: c.usersIn(joined), Invited: c.usersIn(invited), Missing: slices.Clone(c.missing),
				Talkers: usersOf(c.talkers), Queue: usersOf(c.floor.Queue()),
			}
		}
		groups = append(groups, entry)
	}
	return groups
}

func usersOf(talkers []floor.Talker) []settings.ID {
	users := make([]settings.ID, len(talkers))
	for i, t := range talkers {
		users[i] = t.User
	}
	return users
}

// Saved returns the emergencies and alerts that must survive a restart.
func (f *Function) Saved() []saved.Group {
	var groups []saved.Group
	for _, g := range f.groups {
		entry := saved.Group{ID: g.ID}
		if g.urgency == emergency {
			entry.EmergencyBy = slices.Clone(g.raisers)
		}
		for _, a := range g.alerts {
			entry.Alerts = append(entry.Alerts, saved.Alert{User: a.user.ID, Position: saved.PositionOf(a.locationNow())})
		}
		if entry.EmergencyBy != nil || entry.Alerts != nil {
			groups = append(groups, entry)
		}
	}
	return groups
}

// Restore brings back what Saved returned downtime ago, as far as the settings
// still have its groups and users. TNG2 starts in full, since no clock can be
// trusted to say how much of it has run.
func (f *Function) Restore(groups []saved.Group, downtime time.Duration) {
	for _, entry := range groups {
		g := f.byID[entry.ID]
		if g == nil || g.Disabled {
			continue
		}
		for _, a := range entry.Alerts {
			if user := f.Settings.User(a.User); user != nil && g.Member(a.User) != nil {
				g.addAlert(user, a.Position.Location(downtime))
			}
		}
		if len(entry.EmergencyBy) > 0 {
			g.setUrgency(emergency, entry.EmergencyBy)
		}
	}
}
