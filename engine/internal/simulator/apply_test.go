package simulator

import (
	"encoding/json"
	"slices"
	"testing"

	"edged/engine/settings"
)

func cloneSettings(t testing.TB, from *settings.Gateway) *settings.Gateway {
	clone := new(settings.Gateway)
	text, err := json.Marshal(from)
	if err == nil {
		err = json.Unmarshal(text, clone)
	}
	if err != nil {
		t.Fatal(err)
	}
	return clone
}

// remove takes a user, a group or a peer out of the current gateway's settings.
func (s *script) remove(name string) {
	g := s.current.settings
	id := settings.NewID(name, g.Domain)
	g.Users = slices.DeleteFunc(g.Users, func(u settings.User) bool { return u.ID == id })
	g.Groups = slices.DeleteFunc(g.Groups, func(group settings.Group) bool { return group.ID == id })
	g.Peers = slices.DeleteFunc(g.Peers, func(p settings.Peer) bool { return p.Name == name })
	for i := range g.Groups {
		group := &g.Groups[i]
		group.Members = slices.DeleteFunc(group.Members, func(m settings.Member) bool { return m.User == id })
		group.Links = slices.DeleteFunc(group.Links, func(l settings.Link) bool { return l.Peer == name })
	}
	for _, c := range s.cabs {
		c.settings.Groups = slices.DeleteFunc(slices.Clone(c.settings.Groups), func(group settings.ID) bool { return group == id })
		if c.settings.Group == id {
			c.settings.Group = c.settings.Groups[0]
		}
	}
}

func (s *script) apply() {
	if obstacle := s.current.apply(s.cabs); obstacle != "" {
		s.print("it waits for %s", obstacle)
	}
}

// apply gives a running gateway and its clients the settings as they are now,
// unless that would interrupt an emergency.
func (g *gateway) apply(cabs []*cab) (obstacle string) {
	if obstacle = g.node.Interrupts(g.settings); obstacle != "" {
		return obstacle
	}
	g.do(func() { g.node.Reconfigure(*g.settings) })
	for _, c := range cabs {
		if c.server == g && c.node != nil {
			c.do(func() { c.node.Reconfigure(c.ownSettings()) })
		}
	}
	return ""
}
