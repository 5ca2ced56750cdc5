package controlling

import (
	"cmp"
	"slices"
	"time"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/sdp"
	"edged/engine/settings"
)

// invites reports whether the call goes to its members. A chat call does so
// only in an emergency or imminent peril.
func (c *call) invites() bool {
	return c.awake && (c.group.Type == settings.Prearranged || c.group.urgency != routine)
}

// gather invites the affiliated devices that have not been tried, required
// members first and then by priority. It reports whether the participant limit
// left any out.
func (c *call) gather() (capped bool) {
	if c.group.temporary() {
		if c.setup != nil || c.group.urgency != routine {
			c.enlist()
		}
		return false
	}
	if !c.invites() {
		return false
	}
	type candidate struct {
		device Device
		rank   int
	}
	var candidates []candidate
	for _, device := range c.group.affiliated() {
		if !c.tried[device] {
			member := c.group.Member(device.User().ID)
			rank := int(member.Priority)
			if member.Required {
				rank += 1 << 8
			}
			candidates = append(candidates, candidate{device, rank})
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.rank, a.rank) })
	for _, next := range candidates {
		capped = capped || !c.hasRoomFor(next.device.User().ID)
		c.recall(next.device)
	}
	return capped
}

// recall invites a device that is not in the call, if the call has a place for it.
func (c *call) recall(device Device) {
	user := device.User()
	busy := c.group.urgency != emergency && c.f.atCallLimit(user, c.group)
	if c.invites() && c.legOf(device) == nil && c.hasRoomFor(user.ID) && !busy && !c.inCallAbove(device) {
		c.invite(device, c.mergedInto())
	}
}

// inCallAbove reports whether a device is in the temporary group's own call, where
// a second leg would play it its own voice. Of a peer's call only this much is
// known: whoever started it by raising an emergency or peril there is in it.
func (c *call) inCallAbove(device Device) bool {
	if c.mergedInto() == "" {
		return false
	}
	if whole := c.f.byID[c.mergedInto()]; whole.live() {
		return whole.call.legOf(device) != nil
	}
	user := device.User().ID
	return user == c.initiator && c.origin == nil && c.group.raisedBeyond(user)
}

// answerWait is how long an invitation stands. TNG1 decides about whoever is
// required, so that invitation outlasts it.
func (g *group) answerWait(required bool) time.Duration {
	wait := g.f.Settings.SIP.AnswerTimeout
	if required && g.AckTimeout >= wait {
		wait += min(g.AckTimeout, settings.Never-wait)
	}
	return wait
}

// invite calls a device. associated is the other group of a merge, if any.
func (c *call) invite(device Device, associated settings.ID) {
	g := c.group
	l := c.addLeg(device, invited)
	l.founding = c.setup != nil || c.stragglers.Running() && c.origin == nil
	l.local = sdp.Offer(l.localSide(), sdp.FloorOptions{Queueing: g.QueueLimit > 0, Priority: l.ceiling(l.member.Priority), FloorSSRC: l.token()})

	info := g.news(routine)
	info.SessionType, info.AssociatedGroup = body.SessionTypeOf(g.Group), associated
	info.CallingUser = cmp.Or(info.CallingUser, c.initiator)
	info.Keys, info.Alias = c.keys, c.f.Roster.AliasOf(info.CallingUser)
	if c.broadcast {
		info.Broadcast = body.True
	}
	request := signal.Request{Method: signal.Invite, Focus: c.identity, Priority: g.invitationPriority()}
	request.Content, l.invitation = g.carry(device, info)
	request.Media = l.local

	var bearer Bearer
	l.session, bearer = device.Invite(request, l)
	l.use(bearer)
	c.f.Clock.Start(&l.deadline, g.answerWait(l.member.Required && l.founding), func() {
		l.session.End()
		l.declined(signal.Refusal(signal.RequestTimeout))
	})
}

// Responded takes a member's response to its invitation.
func (l *leg) Responded(response signal.Response) {
	switch c := l.call; {
	case response.Status.Success():
		l.answered(response)
	case !response.Status.Provisional():
		l.declined(response)
	case response.Unconfirmed:
		l.unconfirmed = true
		c.settle()
	case c.setup != nil && (response.Status == signal.Ringing || c.above != nil):
		c.setup.rang()
	}
}

func (l *leg) answered(response signal.Response) {
	l.deadline.Stop()
	if l.takeAnswer(response.Media) != nil {
		l.session.End()
		l.declined(signal.Refusal(signal.NotAcceptableHere))
		return
	}
	c := l.call
	l.behind = c.setup == nil && l.owedSpeech()
	l.enter()
	l.invitation(response)
	l.update(body.Info{})
	c.settle()
}

// declined gives the leg's place to a member that the limit left out.
func (l *leg) declined(response signal.Response) {
	c := l.call
	l.remove(response.Reason())
	l.invitation(response)
	if c.setup != nil && l.member.User != c.setup.user {
		c.setup.refusals = append(c.setup.refusals, refusal{l.member.User, response})
	}
	c.persist(l.device, response.Status == signal.RequestTimeout || response.Status == signal.ServiceUnavailable)
	c.gather()
	c.settle()
}

// owedSpeech reports whether an invited member is to hear the call from its
// beginning when it answers.
func (l *leg) owedSpeech() bool {
	c := l.call
	return l.state == invited && l.founding && (c.unheard || l.unconfirmed || c.stragglers.Running())
}
