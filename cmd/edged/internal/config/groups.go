package config

import (
	"cmp"
	"fmt"
	"slices"

	"edged/board/document"
	"edged/engine/settings"
)

func baseGroup(g *settings.Group) settings.Group {
	return settings.DefaultGroup(g.ID, cmp.Or(g.Type, settings.Prearranged))
}

// groupType resets the group to its type's defaults.
var groupType = form[settings.Group]{
	read: func(_ *reader, n document.Node, g *settings.Group) {
		if t, ok := document.Choice(n, settings.Prearranged, settings.Chat); ok {
			*g = settings.DefaultGroup(g.ID, t)
		}
	},
	write: func(_ *writer, g *settings.Group) value { return text(g.Type) },
}

var members = form[settings.Group]{
	read: func(r *reader, n document.Node, g *settings.Group) {
		var ids []settings.ID
		setOf(userHereOrAtPeer).read(r, n, &ids)
		for _, id := range ids {
			g.Members = append(g.Members, settings.DefaultMember(cmp.Or(r.user(id), &settings.User{ID: id})))
		}
	},
	write: func(w *writer, g *settings.Group) value {
		return membersWhere(w, g, func(*settings.Member) bool { return true })
	},
}

func membersWhere(w *writer, g *settings.Group, holds func(*settings.Member) bool) list {
	ids := list{}
	for i := range g.Members {
		if holds(&g.Members[i]) {
			ids = append(ids, printID(w, g.Members[i].User))
		}
	}
	return ids
}

// memberFlag is a list of the members whose flag is set to listed.
func memberFlag(name string, listed bool, flag func(*settings.Member) *bool) key[settings.Group] {
	return key[settings.Group]{name, form[settings.Group]{
		read: func(r *reader, n document.Node, g *settings.Group) {
			for _, item := range n.List() {
				if m := r.member(item, g); m != nil {
					*flag(m) = listed
				}
			}
		},
		write: func(w *writer, g *settings.Group) value {
			return membersWhere(w, g, func(m *settings.Member) bool { return *flag(m) == listed })
		},
	}}
}

func (r *reader) member(n document.Node, g *settings.Group) *settings.Member {
	var id settings.ID
	userHereOrAtPeer.read(r, n, &id)
	r.requireMember(n, id, g)
	return g.Member(id)
}

var memberPriorities = form[settings.Group]{
	read: func(r *reader, n document.Node, g *settings.Group) {
		for _, entry := range n.Entries() {
			if m := r.member(entry.Key, g); m != nil {
				priority.read(r, entry.Value, &m.Priority)
			}
		}
	},
	write: func(w *writer, g *settings.Group) value {
		own := object{}
		for _, m := range g.Members {
			if m.Priority != w.priorities[m.User] {
				own = append(own, member{short(m.User, w.config.Gateway.Domain), number(m.Priority)})
			}
		}
		return own
	},
}

// prearranged marks a key of acknowledged set-up. A chat group's is checked and
// then dropped.
func prearranged(k key[settings.Group]) key[settings.Group] {
	inner := k.form
	k.read = func(r *reader, n document.Node, g *settings.Group) {
		if g.Type == settings.Chat {
			n.Warn("has no effect on a chat group, whose calls invite nobody", "Remove it, or set type: prearranged.")
			discarded := *g
			discarded.Members = slices.Clone(g.Members)
			g = &discarded
		}
		inner.read(r, n, g)
	}
	k.write = func(w *writer, g *settings.Group) value {
		if g.Type == settings.Chat {
			return nil
		}
		return inner.write(w, g)
	}
	return k
}

func (r *reader) checkGroup(n document.Node, g *settings.Group) {
	requireKey(n, "id", "Give each group one, such as id: fireground.")
	if line := r.users[g.ID]; line != 0 {
		n.Get("id").Fail(fmt.Sprintf("%s is also the id of the user on line %d", n.Get("id").Quoted(), line), "Give the group or the user another id.")
	}
	// Counting what is listed keeps a mistyped member from failing the minimums too.
	size := len(n.Get("members").List())
	servesPeers := len(g.Links) > 0 || slices.ContainsFunc(r.config.Gateway.Peers, func(p settings.Peer) bool { return p.Aids(g.ID) })
	if size == 0 && !servesPeers && !n.Get("constituents").Present() {
		n.Get("members").Warn("nobody can use a group with no members", "List its users, such as members: [ann, bob].")
	}
	if g.FloorMode != settings.MultiTalker && g.MaxTalkers != baseGroup(g).MaxTalkers {
		n.Get("max_talkers").Warn("has no effect in this floor mode", "Remove it, or set floor_mode: multi-talker.")
	}
	checkMinimums(n, g, size)
	r.checkTemporary(n, g)
}

func checkMinimums(n document.Node, g *settings.Group, size int) {
	room := size
	switch required := len(n.Get("required").List()); {
	case g.MaxParticipants == 0:
	case g.MaxParticipants == 1:
		n.Get("max_participants").Fail("a call of one has no listener", "Write 2 or more, or 0 for no limit.")
	case g.Type == settings.Prearranged && required > g.MaxParticipants:
		n.Get("max_participants").Fail(fmt.Sprintf("%d is fewer than the %d required members", g.MaxParticipants, required), "Raise it, or require fewer members.")
	default:
		room = min(size, g.MaxParticipants)
	}
	// The caller is not among those who answer (TS 24.379 6.3.3.3).
	if others := max(room-1, 0); g.MinimumToStart > others {
		n.Get("minimum_to_start").Fail(fmt.Sprintf("%d can never be met: a call has at most %d besides the caller", g.MinimumToStart, others),
			"Lower it, add members, or raise max_participants.")
	}
	if g.MinimumAffiliated > size {
		n.Get("minimum_affiliated").Fail(fmt.Sprintf("%d can never be met: the group has only %d", g.MinimumAffiliated, size), "Lower it, or add members.")
	}
}
