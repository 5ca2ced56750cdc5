package location

import (
	"maps"
	"slices"

	"edged/engine/internal/geo"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// review finds the areas that a user is in. It enters at the border and leaves only
// beyond the margin, so a position that jitters on either line changes nothing.
func (t *Tracker) review(id settings.ID, u *user) {
	at := settings.Point{Latitude: u.fix.Latitude, Longitude: u.fix.Longitude}
	var inside []string
	wanted := map[settings.ID]bool{}
	for group := range u.told {
		wanted[group] = false
	}
	for group := range u.stale {
		wanted[group] = false
	}
	for _, area := range u.elsewhere {
		wanted[area.group] = true
	}
	for _, area := range t.env.Settings.Areas {
		was, outside := slices.Contains(u.inside, area.Name), geo.Outside(area.Polygons, at)
		is := t.applies(&area, id, u) && (outside == 0 || was && outside <= float64(t.env.Settings.Location.Margin))
		if is {
			inside, wanted[area.Group] = append(inside, area.Name), true
		}
		if is != was {
			kind := report.AreaLeft
			if is {
				kind = report.AreaEntered
			}
			t.env.Emit(report.Event{Kind: kind, User: id, Group: area.Group, Detail: area.Name})
		}
	}
	u.inside = inside
	for _, group := range slices.Sorted(maps.Keys(wanted)) {
		if (wanted[group] != u.told[group] || u.stale[group]) && !u.telling[group] {
			t.tell(id, u, group, wanted[group])
		}
	}
}

// applies leaves the membership of a peer's user to that peer.
func (t *Tracker) applies(area *settings.Area, id settings.ID, u *user) bool {
	g := t.env.Settings.Group(area.Group)
	return (len(area.Users) == 0 || slices.Contains(area.Users, id)) && (g == nil || u.via != "" || g.Member(id) != nil)
}

// tell sends one notice at a time, so that they arrive in order. One that is lost
// goes again after the next report.
func (t *Tracker) tell(id settings.ID, u *user, group settings.ID, inside bool) {
	info := body.Info{RequestURI: id, AssociatedGroup: group}
	if group == "" {
		info.InAlertArea = body.FlagOf(inside)
	} else {
		info.InGroupArea = body.FlagOf(inside)
	}
	devices := t.devicesOf(id)
	if u.via != "" {
		devices, info.CallingUser = nil, t.env.Self().ID
		if peer, reachable := t.env.AtPeer(u.via, id); reachable {
			devices = append(devices, peer)
		}
	}
	for _, device := range devices {
		u.telling[group] = true
		t.env.Send(device.Target, signal.Request{Method: signal.Message, To: id, Content: signal.Content{Info: &info}}, func(response signal.Response) {
			if delete(u.telling, group); !response.Status.Transient() {
				u.told[group] = inside
				delete(u.stale, group)
				t.review(id, u)
			}
		})
	}
}
