package location

import (
	"slices"

	"edged/engine/internal/services"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// This file lets one gateway's areas apply to another's users. Their own gateway
// sends their positions on, and stays the only one that speaks to their clients.

// peerArea is a peer's area. The empty group stands for its emergency alert areas.
type peerArea struct {
	peer  string
	group settings.ID
}

func tracks(peer settings.Peer) bool { return slices.Contains(peer.Allow, settings.Track) }

func (t *Tracker) peer(name string) *settings.Peer {
	list := t.env.Settings.Peers
	if i := slices.IndexFunc(list, func(p settings.Peer) bool { return p.Name == name }); i >= 0 {
		return &list[i]
	}
	return nil
}

// share sends the report of a user of ours to the peers that may track it.
func (t *Tracker) share(from *services.Party, location *body.Location) {
	shared := *location
	shared.Tracking = body.Tracking{Routine: location.Routine, TriggerID: "track"}
	for _, peer := range t.env.Settings.Peers {
		if to, reachable := t.env.AtPeer(peer.Name, from.ID); reachable && tracks(peer) {
			to.ID = (&settings.Gateway{Domain: peer.Domain}).Service()
			t.env.Message(from, []services.Party{to}, signal.Content{Location: &shared}, nil)
		}
	}
}

// doubtPeer has a user's gateway told again of the areas that the user is in, and
// at the first report of those that it is not in.
func (t *Tracker) doubtPeer(id settings.ID, u *user, first bool) {
	for i := range t.env.Settings.Areas {
		if area := &t.env.Settings.Areas[i]; t.applies(area, id, u) && (first || u.told[area.Group]) {
			u.stale[area.Group] = true
		}
	}
}

// isNotice leaves out a notice that names a calling group, which is that group's business.
func isNotice(info *body.Info) bool {
	return (info.InAlertArea != body.Absent || info.InGroupArea != body.Absent) && info.CallingGroup == ""
}

// noticed takes a peer's word that a user of ours has entered or left its area.
func (t *Tracker) noticed(from *services.Party, info *body.Info) signal.Response {
	if from.Peer == nil || !tracks(*from.Peer.Peer) {
		return services.Forbidden(signal.NotAllowed("user authorisation"))
	}
	id, area, inside := info.RequestURI, peerArea{peer: from.Peer.Name}, info.InAlertArea
	if inside == body.Absent {
		area.group, inside = t.env.OwnGroup(from, info.AssociatedGroup), info.InGroupArea
		if g := t.env.Settings.Group(area.group); g == nil || g.Member(id) == nil {
			return services.Forbidden(signal.NotAMember)
		}
	}
	u := t.users[id]
	if u == nil || u.via != "" {
		return signal.Refusal(signal.TemporarilyUnavailable)
	}
	if u.elsewhere = slices.DeleteFunc(u.elsewhere, func(other peerArea) bool { return other == area }); inside == body.True {
		u.elsewhere = append(u.elsewhere, area)
	}
	t.review(id, u)
	return signal.Response{Status: signal.OK}
}
