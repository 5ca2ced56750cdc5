package controlling

import (
	"cmp"
	"slices"
	"time"

	"edged/engine/internal/peers"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// linkSilence is how long a gateway below may miss its keep-alives.
const linkSilence = 45 * time.Second

// linked is the far end's view of a standing link: a gateway that has dialled in.
type linked struct {
	quietOwner
	// origin is the dialling group's name in link paths.
	origin string
}

// linkState is what a group tells those who depend on its standing link.
type linkState struct {
	path   []string
	cutOff body.Flag
}

// Link answers a gateway that dials in with a standing link. It is let in during
// an emergency and under congestion, since it may be bringing one.
func (f *Function) Link(visit Visit) {
	info, g := visit.Request.Params(), f.groupOf(&visit.Request)
	owner := &linked{origin: info.LinkPath[0]}
	terms, refusal := f.vet(&visit, g)
	if refusal = cmp.Or(refusal, usable(g)); refusal == nil {
		refusal = cmp.Or(refusedIf(g.temporary(), signal.Forbidden, signal.FocusAssigned), refusedIf(g.wouldLoop(owner.origin), signal.LoopDetected))
	}
	if refusal != nil {
		f.refuseVisit(&visit, g, *refusal)
		return
	}
	c, err := g.openCall()
	if err != nil {
		f.refuseVisit(&visit, g, signal.Congested(f.Settings))
		return
	}
	for _, old := range g.linksBelow() {
		if old.peer == visit.Peer && old.owner.(*linked).origin == owner.origin {
			old.hangUp("it dialled again")
		}
	}
	t := c.takeTrunk(&visit, settings.NewID(cmp.Or(info.AssociatedGroup, g.ID).Name(), visit.Peer.Domain), owner, terms)
	t.standing = true
	answer := signal.Content{Info: &body.Info{LinkPath: g.linkPath(), CutOff: body.FlagOf(g.cutOff())}, Media: t.answerTo(visit.Request.Media)}
	visit.Session.Respond(signal.Response{Status: signal.OK, Focus: c.identity, Content: answer})
	t.enter()
	t.enterFloor()
	t.heard = func() {
		f.Clock.Start(&t.deadline, linkSilence, func() {
			t.hangUp("it went silent")
			c.settle()
		})
	}
	t.heard()
	g.emit(report.LinkUp, "", t.name())
	g.announceLink()
	c.settle()
}

func (*linked) ended(t *trunk, _ string) { t.call.group.announceLink() }

func (g *group) linkName() string { return g.f.Settings.Name + "/" + g.ID.Name() + "@" + g.ID.Domain() }

func (g *group) linkPath() []string {
	if g.link == nil {
		return []string{g.linkName()}
	}
	return append([]string{g.linkName()}, g.link.path...)
}

// wouldLoop reports whether a link from origin would lead back to it. While we
// are dialling too, the order of the names decides who gives way.
func (g *group) wouldLoop(origin string) bool {
	dialling := g.link != nil && g.link.attempt != nil
	return slices.Contains(g.linkPath(), origin) || dialling && origin < g.linkName()
}

// linksBelow lists the trunks of the gateways that have dialled in.
func (g *group) linksBelow() (trunks []*trunk) {
	if g.call != nil {
		for _, t := range g.call.trunks {
			if _, below := t.owner.(*linked); below {
				trunks = append(trunks, t)
			}
		}
	}
	return trunks
}

func (g *group) peersBelow() (names []string) {
	for _, t := range g.linksBelow() {
		names = append(names, t.peer.Name)
	}
	return names
}

// LinkedPeers lists the far ends of the standing links that are up: those that we
// dialled alone, or also those that have dialled in.
func (f *Function) LinkedPeers(oursAlone bool) (list []*peers.Peer) {
	add := func(t *trunk) {
		if !slices.Contains(list, t.peer) {
			list = append(list, t.peer)
		}
	}
	for _, g := range f.groups {
		if g.link != nil && g.link.up() {
			add(g.link.trunk)
		}
		if !oursAlone {
			for _, t := range g.linksBelow() {
				add(t)
			}
		}
	}
	return list
}

// cutOff reports whether the group fails to reach a peer that it should. Of two
// that link to each other, one dials and both are content.
func (g *group) cutOff() bool {
	switch {
	case g.link == nil:
		return false
	case g.link.up():
		return g.link.farCutOff
	}
	below := g.peersBelow()
	for i, l := range g.Links {
		if !slices.Contains(below, l.Peer) && (!g.link.looped[i] || len(below) == 0) {
			return true
		}
	}
	return false
}

// announceLink tells any change to the gateways below, and to the clients that
// asked, once the present event is over.
func (g *group) announceLink() {
	if g.link == nil && g.announced.cutOff == body.Absent || g.f.closed {
		return
	}
	g.f.Clock.Start(&g.announcing, 0, func() {
		was := g.announced
		g.announced = linkState{path: g.linkPath(), cutOff: body.FlagOf(g.cutOff())}
		if g.link != nil && !g.link.known {
			g.announced.cutOff = body.Absent
		}
		if g.announced.cutOff != was.cutOff {
			for _, device := range g.affiliated() {
				g.showLink(device)
			}
		}
		if g.announced.cutOff != was.cutOff || !slices.Equal(g.announced.path, was.path) {
			for _, t := range g.linksBelow() {
				t.say(body.Info{LinkPath: g.announced.path, CutOff: g.announced.cutOff})
			}
		}
	})
}

// ShowLinks tells a device the state of its groups' standing links.
func (f *Function) ShowLinks(device Device) {
	for _, g := range f.groups {
		if slices.Contains(g.affiliated(), device) {
			g.showLink(device)
		}
	}
}

func (g *group) showLink(device Device) {
	if g.announced.cutOff != body.Absent && device.WantsLinkState() {
		g.notify(device, body.Info{CutOff: g.announced.cutOff})
	}
}
