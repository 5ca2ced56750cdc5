package controlling

import (
	"cmp"
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/peers"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

const (
	// rejoinDelay is the pause before a merge invites a lost constituent again.
	rejoinDelay = 3 * time.Second
	// partWait is how long a merge waits for a constituent's answer.
	partWait = 10 * time.Second
	// requiredWait is how long a constituent has to say that it has required members.
	requiredWait = time.Second
)

// part is one constituent of a temporary group (TS 24.379 10.1.1.4.1.2). A local
// one is called just as a peer's is, through its own non-controlling function,
// so that its members keep their legs through a merge and a split.
type part struct {
	quietOwner
	whole *group
	id    settings.ID
	trunk *trunk
	retry clock.Timer
	// refusal is why it last failed to join.
	refusal signal.Response
	// required says that it waits for required members, and short that it went
	// ahead without them.
	required, short bool
	// urgent is the emergency or peril that its INVITE told of, or nil.
	urgent *incident
	// handedOver says that its peer gave us its members to invite (RFC 5318).
	handedOver bool
	// met says that it is a peer's and has been in this call, and checking that it
	// has yet to answer a check.
	met, checking bool
	// Until doubtUntil it may be in an emergency that is over.
	doubtUntil time.Duration
}

func (g *group) temporary() bool { return len(g.parts) > 0 }

func (g *group) addParts() {
	for _, id := range g.Constituents {
		g.parts = append(g.parts, &part{whole: g, id: id})
	}
}

func (p *part) local() *group { return p.whole.f.byID[p.id] }

func (p *part) peer() *peers.Peer {
	if p.local() != nil {
		return p.whole.f.Peers.Named(signal.Self)
	}
	return p.whole.f.Peers.Home(p.id)
}

func (p *part) joined() bool { return p.handedOver || p.trunk != nil && p.trunk.state == joined }

// member returns user's entry in the group or, for a temporary group, in a local
// constituent. A constituent's peer answers for its own users.
func (g *group) member(user settings.ID) *settings.Member {
	if m := cmp.Or(g.Member(user), g.visitors[user]); m != nil {
		return m
	}
	for _, p := range g.parts {
		if local := p.local(); local != nil && local.Member(user) != nil {
			return local.Member(user)
		}
	}
	if !g.hasPartFor(user) {
		return nil
	}
	visitor := &settings.Member{User: user, MayInitiate: true, MayJoin: true}
	if g.call != nil {
		g.visitors[user] = visitor
	}
	return visitor
}

func (g *group) hasPartFor(user settings.ID) bool {
	return g.f.Settings.User(user) == nil && slices.ContainsFunc(g.parts, func(p *part) bool { return p.local() == nil && p.id.Domain() == user.Domain() })
}

// affiliatedToPart reports whether user is affiliated to the constituent that is
// named, or else to any.
func (g *group) affiliatedToPart(user, named settings.ID) bool {
	return slices.ContainsFunc(g.parts, func(p *part) bool {
		if local := p.local(); local != nil {
			return (named == "" || named == p.id) && local.isAffiliated(user)
		}
		return (named == "" || named == p.id) && g.hasPartFor(user)
	})
}

// wholeOf returns a temporary group that matches and has id as a constituent, or nil.
func (f *Function) wholeOf(id settings.ID, matches func(*group) bool) *group {
	for _, g := range f.groups {
		if slices.Contains(g.Constituents, id) && matches(g) {
			return g
		}
	}
	return nil
}

// enlist invites the constituents that are not in the call.
func (c *call) enlist() {
	for _, p := range c.group.parts {
		if p.trunk == nil && !p.handedOver {
			p.invite(c)
		}
	}
}

func (p *part) invite(c *call) {
	g, peer := p.whole, p.peer()
	p.retry.Stop()
	p.required, p.short = false, false
	switch local := p.local(); {
	case peer == nil || !peer.Reachable():
		p.failed(signal.Refusal(signal.ServiceUnavailable))
		return
	case g.held && usable(local) == nil && local.Type == settings.Prearranged && !local.live() && len(local.affiliated()) == 0:
		p.failed(signal.Refusal(signal.TemporarilyUnavailable))
		return
	}
	info := &body.Info{SessionType: body.SessionTypeOf(g.Group), RequestURI: p.id, CallingUser: c.initiator, CallingGroup: g.ID, Keys: c.keys}
	if p.urgent = g.latestUrgency(); p.urgent != nil {
		info.CallingUser, info.Incident = p.urgent.user, p.urgent.id
		*flagOf(p.urgent.kind, info) = body.True
	}
	p.trunk = c.dialTrunk(peer, p.id, p, signal.Request{Focus: c.identity, Priority: g.invitationPriority(), Content: signal.Content{Info: info}})
	p.trunk.awaitAnswer(p.answerWait())
}

func (p *part) answerWait() time.Duration {
	if p.whole.held {
		return partWait
	}
	return p.whole.answerWait(p.required)
}

func (p *part) responded(t *trunk, response signal.Response) {
	c := t.call
	if !p.required && response.Params().Required == body.True {
		p.required = true
		t.awaitAnswer(p.answerWait())
	}
	if c.setup != nil && !p.required {
		c.setup.excuse(p.id)
	}
	switch {
	case response.Status.Provisional():
	case response.Status.Success():
		p.refusal, p.short = signal.Response{}, response.Warns(signal.ProceededWithoutRequired)
		// What still stands is said again, for a peer that overlooked it in the INVITE.
		if p.urgent != nil && !slices.Contains(p.whole.incidents, p.urgent) {
			t.shared = append(t.shared, p.urgent)
		}
		t.enter()
		t.enterFloor()
		p.met = t.peer.Name != signal.Self
		p.checkAfter(checkPause)
		p.whole.emit(report.Merged, "", t.name())
	case response.Refused != nil:
		p.handedOver, p.refusal = true, signal.Response{}
		t.remove(response.Reason())
		p.inviteMembers(c, t.peer, response.Refused.Members)
	default:
		p.trunk = nil
		t.remove(response.Reason())
		p.failed(response)
	}
	p.whole.reviewMerge()
}

// inviteMembers calls the members that a trusting peer has handed over.
func (p *part) inviteMembers(c *call, peer *peers.Peer, members []settings.ID) {
	for _, user := range members {
		if device := c.f.Roster.Visitor(peer, user); device != nil && !c.has(user) && p.whole.member(user) != nil && c.hasRoomFor(user) {
			c.invite(device, p.id)
		}
	}
}

func (p *part) failed(response signal.Response) {
	p.refusal = response
	if c := p.whole.call; c != nil && c.setup != nil {
		c.setup.refusals = append(c.setup.refusals, refusal{p.id, response})
		if !p.required {
			c.setup.excuse(p.id)
		}
	}
	p.retryAfter(rejoinDelay)
}

func (p *part) ended(t *trunk, _ string) {
	if p.trunk != t {
		return
	}
	pause := rejoinDelay
	if p.checking {
		pause = 0 // it may have been gone for long
	}
	p.trunk, p.checking = nil, false
	p.retryAfter(pause)
}

// wanted keeps a merge whole until it is split, and an emergency call until every
// constituent knows that the emergency is over.
func (p *part) wanted() bool { return p.whole.held || p.whole.urgency == emergency || p.inDoubt() }

func (p *part) retryAfter(pause time.Duration) {
	switch g := p.whole; {
	case p.handedOver || g.f.closed:
	case g.held:
		g.f.Clock.Start(&p.retry, pause, g.keepMerged)
	case p.wanted():
		g.f.Clock.Start(&p.retry, pause, func() {
			if c := g.call; g.live() && p.wanted() {
				p.invite(c)
				c.settle()
			}
		})
	}
}

// dismissParts forgets what the temporary group's call knew of its constituents.
func (g *group) dismissParts() {
	clear(g.visitors)
	for _, p := range g.parts {
		p.handedOver, p.met, p.doubtUntil = false, false, 0
		p.retryAfter(rejoinDelay)
	}
}

func (g *group) constituents() []report.Constituent {
	var list []report.Constituent
	for _, p := range g.parts {
		entry := report.Constituent{Group: p.id, Joined: p.joined()}
		if p.refusal.Status != 0 {
			entry.Trouble = p.refusal.Reason()
		}
		list = append(list, entry)
	}
	return list
}
