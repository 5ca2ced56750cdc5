package controlling

import (
	"errors"
	"fmt"
	"slices"

	"edged/engine/internal/signal"
	"edged/engine/report"
	"edged/engine/settings"
)

var (
	errStopping   = errors.New("the gateway is stopping")
	errSplitEarly = errors.New("it was split before every group had answered")
)

// Merge makes a temporary group of the given ones, ours or our peers', and joins
// their calls. Its call is kept up until Split, and a constituent that drops out
// is invited again. done is called once every constituent has answered. One that
// refuses for good undoes the merge.
func (f *Function) Merge(name string, ids []settings.ID, done func(report.Group, error)) {
	id := settings.ParseID(name, f.Settings.Domain)
	for n := 1; name == "" && (id == "" || f.byID[id] != nil); n++ {
		id = settings.NewID(fmt.Sprint("merged-", n), f.Settings.Domain)
	}
	if err := f.checkMerge(id, ids); err != nil {
		done(report.Group{}, err)
		return
	}
	g := f.addMerge(id, ids)
	g.merged = done
	f.Changed()
	g.keepMerged()
}

func (f *Function) checkMerge(id settings.ID, ids []settings.ID) error {
	switch {
	case f.closed:
		return errStopping
	case id == "" || id.Domain() != f.Settings.Domain || isCallIdentity(id.Name()):
		return errors.New("that cannot be a group's name here: use letters, digits and dashes")
	case f.byID[id] != nil || f.Settings.User(id) != nil || id == f.Settings.Service():
		return fmt.Errorf("the name %s is taken: choose another", id.Name())
	case len(slices.Compact(slices.Sorted(slices.Values(ids)))) < max(2, len(ids)):
		return errors.New("a merge needs two or more different groups")
	}
	for _, part := range ids {
		g := f.byID[part]
		switch whole := f.wholeOf(part, func(g *group) bool { return g.held }); {
		case whole != nil:
			return fmt.Errorf("%s is merged into %s already (%v): split that first", part.Name(), whole.ID.Name(), signal.Regrouped)
		case g == nil && f.Peers.Home(part) == nil:
			return fmt.Errorf("there is no group %s here, and no peer for %s", part.Name(), part.Domain())
		case g != nil && g.temporary():
			return fmt.Errorf("%s is a temporary group: name its constituents", part.Name())
		case g != nil && len(g.Links) > 0:
			return fmt.Errorf("%s has a standing link, which controls it: merge at the link's far end", part.Name())
		}
	}
	return nil
}

func (f *Function) addMerge(id settings.ID, ids []settings.ID) *group {
	document := settings.DefaultGroup(id, settings.Prearranged)
	document.Constituents = ids
	g := f.addGroup(&document)
	g.held = true
	return g
}

// keepMerged brings up a merge's call, and invites whoever is missing from it.
func (g *group) keepMerged() {
	c, err := g.openCall()
	if err != nil {
		for _, p := range g.parts {
			p.failed(signal.Congested(g.f.Settings))
		}
	} else {
		c.wake("")
		c.enlist()
		c.settle()
	}
	g.reviewMerge()
}

// reviewMerge tells whoever asked for the merge, once every constituent has answered.
func (g *group) reviewMerge() {
	done := g.merged
	if done == nil || slices.ContainsFunc(g.parts, func(p *part) bool { return p.trunk != nil && !p.joined() }) {
		return
	}
	g.merged = nil
	for _, p := range g.parts {
		if status := p.refusal.Status; !p.joined() && status != signal.TemporarilyUnavailable && status != signal.BusyHere && status != 0 {
			g.f.Clock.Soon(func() {
				g.dissolve()
				done(report.Group{}, fmt.Errorf("%s@%s did not join: %s", p.id.Name(), p.id.Domain(), p.refusal.Reason()))
			})
			return
		}
	}
	done(g.report(), nil)
}

// Split gives each constituent of a temporary group its own call back.
func (f *Function) Split(id settings.ID) error {
	g := f.byID[id]
	switch {
	case g == nil || !g.temporary():
		return fmt.Errorf("there is no temporary group %s", id.Name())
	case g.held:
		g.dissolve()
	case !g.live():
		return fmt.Errorf("%s has no call to split", id.Name())
	default:
		g.call.release("it was split")
	}
	return nil
}

func (g *group) dissolve() {
	if g.f.byID[g.ID] == g {
		g.remove("it was split")
	}
}

// abandonMerge tells whoever still waits for the merge that it will not finish.
func (g *group) abandonMerge(why error) {
	if done := g.merged; done != nil {
		g.merged = nil
		done(report.Group{}, why)
	}
}
