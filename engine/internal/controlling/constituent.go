package controlling

import (
	"cmp"

	"edged/engine/internal/peers"
	"edged/engine/internal/saved"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/sdp"
	"edged/engine/report"
	"edged/engine/settings"
)

// Visit is a peer's request to join one of our groups to one of its own.
type Visit struct {
	Peer    *peers.Peer
	Request signal.Request
	Session signal.Incoming
}

func (f *Function) refuseVisit(visit *Visit, g *group, refusal signal.Response) {
	visit.Session.Respond(refusal)
	event := report.Event{Kind: report.CallRefused, Detail: visit.Peer.Name + " got " + refusal.Reason()}
	if g != nil {
		event.Group = g.ID
	}
	f.Emit(event)
}

// vet makes the checks that a merge and a link share, in the order of TS 24.379
// 10.1.1.5.2.2.
func (f *Function) vet(visit *Visit, g *group) (sdp.Terms, *signal.Response) {
	terms, offered := TermsOf(visit.Request.Media)
	switch {
	case f.closed:
		return terms, new(signal.Congested(f.Settings))
	case offered && g != nil && (g.exposedBy(terms) || g.wouldExpose(visit)):
		return terms, needsProtection()
	case !offered:
		return terms, new(signal.Refusal(signal.NotAcceptableHere))
	case !visit.Request.FeatureTags:
		return terms, new(signal.Refusal(signal.Forbidden))
	case visit.Peer.MutualAid == settings.NoAid || g != nil && !visit.Peer.Aids(g.ID):
		return terms, new(signal.Refusal(signal.Forbidden, signal.FocusAssigned))
	}
	return terms, nil
}

// constituent is a group's part in a peer's temporary group call, or in one of
// our own: the non-controlling function (TS 24.379 10.1.1.5, 10.1.2.5).
type constituent struct {
	quietOwner
	*trunk
	visit Visit
}

// Subordinate answers a controlling function that calls one of our groups into
// a temporary group.
func (f *Function) Subordinate(visit Visit) {
	info := visit.Request.Params()
	g := cmp.Or(f.groupOf(&visit.Request), f.byID[settings.NewID(visit.Request.Resource, f.Settings.Domain)])
	temporary := cmp.Or(info.CallingGroup, settings.NewID("temporary", visit.Peer.Domain))
	terms, refusal := f.vet(&visit, g)
	urgent := info.Emergency == body.True
	if !g.live() && !urgent && f.full() {
		refusal = new(signal.Congested(f.Settings))
	}
	if refusal = cmp.Or(refusal, g.refusesMerge(visit.Peer, temporary, urgent)); refusal != nil {
		f.refuseVisit(&visit, g, *refusal)
		return
	}
	c, err := g.claimCall(urgent)
	if err != nil {
		f.refuseVisit(&visit, g, signal.Congested(f.Settings))
		return
	}
	if c.above != nil {
		c.above.hangUp("it called again")
	}
	k := &constituent{visit: visit}
	k.trunk = c.takeTrunk(&visit, temporary, k, terms)
	c.above = k.trunk
	if c.awake {
		k.accept(signal.Response{Status: signal.OK})
		k.takeUrgency()
		c.settle()
		return
	}
	c.wake(info.CallingUser)
	c.setKeys(info.Keys, nil)
	// The caller is in the temporary group's call already. An emergency names its
	// raiser instead, who may have raised it here: inCallAbove decides.
	for _, device := range g.affiliated() {
		c.tried[device] = device.User().ID == info.CallingUser && !urgent
	}
	s := c.prepare(k, info.CallingUser)
	k.takeUrgency()
	if !urgent && g.Type == settings.Prearranged && (len(s.required) > 0 || visit.Peer.Name == signal.Self) {
		s.rang()
	}
	s.invite()
}

// takeUrgency joins the group to an emergency or peril that the INVITE tells of.
func (k *constituent) takeUrgency() {
	if info := k.visit.Request.Params(); info.Emergency == body.True || info.Peril == body.True {
		k.call.group.learn(k.trunk, &k.visit.Request.Content)
	}
}

// refusesMerge takes a nil group for one that does not exist.
func (g *group) refusesMerge(peer *peers.Peer, temporary settings.ID, urgent bool) *signal.Response {
	assigned := new(signal.Refusal(signal.Forbidden, signal.FocusAssigned))
	switch {
	case peer.MutualAid == settings.TrustedAid && usable(g) != nil:
		return assigned
	case peer.MutualAid == settings.TrustedAid && g.Type == settings.Prearranged:
		list := &signal.RefusedList{Group: g.ID}
		for _, m := range g.Members {
			list.Members = append(list.Members, m.User)
		}
		return &signal.Response{Status: signal.Forbidden, Refused: list}
	case usable(g) != nil:
		return usable(g)
	case g.link != nil || g.temporary():
		return assigned
	case g.call != nil && g.call.above != nil && (g.call.above.peer != peer || g.call.above.far != temporary):
		return new(signal.Refusal(signal.Forbidden, signal.Regrouped))
	}
	return refusedIf(g.urgency == emergency && !urgent && !g.sharesEmergencyWith(temporary), signal.Forbidden, signal.ConstituentInEmergency)
}

// sharesEmergencyWith reports whether a temporary group has had the group's
// emergency. It may have been cancelled there while the two were apart, and only
// a new trunk can tell.
func (g *group) sharesEmergencyWith(temporary settings.ID) bool {
	return g.findIncident(func(i *incident) bool { return i.kind == saved.EmergencyIncident && i.whole == temporary }) != nil
}

func (k *constituent) ring(required bool) {
	response := signal.Response{Status: signal.SessionProgress}
	if required {
		response.Info = &body.Info{Required: body.True}
	}
	k.visit.Session.Respond(response)
}

// accept answers the controlling function. A live chat call hands over its floor
// only at the ACK.
func (k *constituent) accept(response signal.Response) {
	c := k.call
	response.Info = &body.Info{CalledParty: c.group.ID, FloorTaken: body.FlagOf(len(c.talkers) > 0)}
	response.Media = k.answerTo(k.visit.Request.Media)
	if c.group.Type == settings.Prearranged || len(c.legs) == 0 {
		k.enterFloor()
		c.publish() // voice follows the 200 at once
	}
	k.visit.Session.Respond(response)
	k.enter()
	c.followUrgency()
	c.group.emit(report.Merged, "", k.name())
}

// tellAfterAck keeps the members' names from the other system.
func (k *constituent) tellAfterAck(body.Info) {}

func (k *constituent) refuse(response signal.Response) {
	k.visit.Session.Respond(response)
	k.remove(response.Reason())
}

func (k *constituent) confirmed(t *trunk) {
	if !t.onFloor {
		t.enterFloor()
	}
	t.handOver()
}

func (k *constituent) ended(t *trunk, _ string) {
	if !t.call.over {
		t.call.followUrgency()
	}
}
