package controlling

import (
	"fmt"
	"reflect"
	"slices"

	"edged/engine/internal/saved"
	"edged/engine/settings"
)

// Interrupts says which emergency or alert new settings would cut off, or "".
func (f *Function) Interrupts(next *settings.Gateway) string {
	for _, g := range f.groups {
		involved := slices.Concat(g.standing(saved.EmergencyIncident), g.standing(saved.AlertIncident))
		if len(involved) == 0 {
			continue
		}
		if g.urgency == emergency && g.call != nil {
			involved = append(involved, g.call.usersIn(joined)...)
		}
		if g.disturbedBy(next, involved) {
			return fmt.Sprintf("the emergency of %s on %s", involved[0].Name(), g.ID.Name())
		}
	}
	return ""
}

func (g *group) disturbedBy(next *settings.Gateway, involved []settings.ID) bool {
	document := g.documentIn(next)
	if document == nil || !sameKind(g.Group, document) || !slices.Equal(g.Links, document.Links) {
		return true
	}
	for _, id := range involved {
		was, is := g.f.Settings.User(id), next.User(id)
		if g.Member(id) != nil && document.Member(id) == nil || was != nil && (is == nil || !is.LogsInAs(was)) {
			return true
		}
	}
	return g.call != nil && slices.ContainsFunc(g.call.trunks, func(t *trunk) bool { return t.peer.ChangedIn(next) })
}

// documentIn returns the group's new document, or nil. A merge lasts while its
// name is free and its local constituents are there.
func (g *group) documentIn(next *settings.Gateway) *settings.Group {
	if !g.held {
		return next.Group(g.ID)
	}
	lost := slices.ContainsFunc(g.parts, func(p *part) bool { return p.local() != nil && next.Group(p.id) == nil })
	if lost || next.Group(g.ID) != nil {
		return nil
	}
	return g.Group
}

// sameKind reports whether a call can go on from one document to the other.
func sameKind(a, b *settings.Group) bool {
	return a.Type == b.Type && a.Disabled == b.Disabled && a.FloorMode == b.FloorMode && reflect.DeepEqual(a.Constituents, b.Constituents)
}

// Reconfigure takes new settings, which Settings and Peers have already. What they
// leave as it was is not disturbed. A running timer keeps its old length.
func (f *Function) Reconfigure() {
	next, old := f.Settings, f.groups
	documents := map[*group]*settings.Group{}
	for _, g := range old {
		documents[g] = g.documentIn(next)
	}
	for _, g := range slices.Clone(old) {
		if document := documents[g]; document == nil || !sameKind(g.Group, document) {
			g.remove("its settings changed")
		}
	}
	merges := slices.DeleteFunc(slices.Clone(f.groups), func(g *group) bool { return !g.held })
	f.groups = nil
	for i := range next.Groups {
		if g := f.byID[next.Groups[i].ID]; g != nil {
			f.groups = append(f.groups, g)
			g.reconfigure(&next.Groups[i])
		} else {
			f.addGroup(&next.Groups[i]).startLink()
		}
	}
	f.groups = append(f.groups, merges...)
	for _, c := range slices.Clone(f.calls) {
		c.reconfigure()
	}
	f.Changed()
}

// remove ends all that the group has, and forgets it.
func (g *group) remove(reason string) {
	f := g.f
	g.held = false
	if c := g.call; c != nil {
		c.end(reason, false)
	}
	g.stopTimers()
	delete(f.byID, g.ID)
	f.groups = slices.DeleteFunc(slices.Clone(f.groups), func(other *group) bool { return other == g })
	f.Changed()
	g.abandonMerge(errSplitEarly)
}

func (g *group) reconfigure(document *settings.Group) {
	relink := !slices.Equal(g.Links, document.Links)
	g.Group = document
	if !relink {
		return
	}
	if k := g.link; k != nil {
		k.stop()
		trunks := []*trunk{k.trunk, k.attempt}
		k.trunk, k.attempt = nil, nil
		for _, t := range trunks {
			if t != nil {
				t.hangUp("its settings changed")
			}
		}
	}
	g.startLink()
	g.announceLink()
}

func (c *call) reconfigure() {
	g := c.group
	if c.over {
		return
	}
	c.floor.Reconfigure(g.Group, c.f.Settings.Floor)
	for _, l := range slices.Clone(c.legs) {
		if member := g.member(l.member.User); member != nil {
			l.member = member
		} else {
			l.hangUp("no longer a member")
		}
	}
	for _, t := range slices.Clone(c.trunks) {
		_, ours := t.owner.(*link)
		_, part := t.owner.(*part)
		if t.peer.Replaced || !ours && !part && !t.peer.Aids(g.ID) {
			t.hangUp("its settings changed")
		}
	}
	c.followUrgency()
	c.settle()
}
