package controlling

import (
	"fmt"
	"slices"

	"edged/engine/internal/clock"
	"edged/engine/internal/floor"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/report"
	"edged/engine/settings"
)

// call is a group's live session.
type call struct {
	f         *Function
	group     *group
	identity  string
	initiator settings.ID
	broadcast bool
	ssrc      uint32
	port      route.Port
	relay     route.Relay
	floor     *floor.Server

	legs    []*leg
	lastLeg route.LegID
	// tried holds the devices that are not to be invited again.
	tried map[Device]bool
	// unreached holds those that an emergency call invites again at reinvite.
	unreached []Device
	reinvite  clock.Timer
	// setup is nil once the initiator has been answered.
	setup *setup
	// missing lists the required members that the call went ahead without.
	missing []settings.ID
	// talkers is who had the floor when it last changed.
	talkers  []floor.Talker
	watchers []*watcher

	// unheard says that the initiator began to talk before anybody had answered.
	unheard bool
	// stragglers runs while the first members to be invited still get the
	// speech that they have missed.
	stragglers  clock.Timer
	maxDuration clock.Timer // TNG3, TS 24.379 6.3.3.5
	over        bool
}

func (g *group) newCall(initiator settings.ID, broadcast bool) (*call, error) {
	f := g.f
	c := &call{
		f: f, group: g, initiator: initiator, broadcast: broadcast && g.Type == settings.Prearranged,
		identity: fmt.Sprintf("%s%012x", callIdentityPrefix, f.Random.Uint64()>>16),
		ssrc:     f.Random.Uint32(), tried: map[Device]bool{},
	}
	var err error
	if c.port, err = f.Plane.Open(c.control); err != nil {
		return nil, err
	}
	c.relay = f.Plane.NewRelay(c)
	c.floor = floor.NewServer(f.Clock, floor.ServerConfig{Timers: f.Settings.Floor, Group: g.Group, SSRC: c.ssrc, Broadcast: c.broadcast}, c)
	g.call = c
	f.calls = append(f.calls, c)
	c.followUrgency()
	g.emit(report.CallStarted, initiator, "")
	return c, nil
}

// join admits a device to the live call.
func (c *call) join(a *admission) {
	if old := c.legOf(a.Device); old != nil {
		old.hangUp("joined again")
	}
	if !c.hasRoomFor(a.user.ID) {
		c.displaceLowest()
	}
	l := c.addCaller(a)
	c.group.enact(a.ruling, a.Device, &a.Request)
	response := a.ruling.response()
	if c.group.Type == settings.Prearranged {
		response.Warnings = append(response.Warnings, signal.SessionExists)
	}
	l.accept(response)
	c.settle()
}

// displaceLowest makes room for an emergency. Of equals, the latest goes.
func (c *call) displaceLowest() {
	var lowest *leg
	for _, l := range c.legs {
		if !c.group.raisedEmergency(l.member.User) && (lowest == nil || l.member.Priority <= lowest.member.Priority) {
			lowest = l
		}
	}
	for _, l := range slices.Clone(c.legs) {
		if lowest != nil && l.member == lowest.member {
			l.hangUp("displaced by an emergency")
		}
	}
}

// settle draws the consequences of whatever has just changed.
func (c *call) settle() {
	if !c.over && c.setup != nil {
		c.setup.review()
	}
	if c.over {
		return
	}
	if reason := c.releaseReason(); reason != "" {
		c.release(reason)
		return
	}
	c.floor.Expect(c.count(joined) < len(c.legs) || c.group.urgency == emergency)
	c.publish()
}

// releaseReason applies the release policy of TS 24.379 6.3.8.1, apart from its
// two timers. An emergency call lasts while anybody is in it.
func (c *call) releaseReason() string {
	g := c.group
	switch {
	case c.count(invited) == len(c.legs):
		return "everybody left"
	case c.setup != nil || g.urgency == emergency:
		return ""
	case g.EndWhenAlone && len(c.legs) == 1:
		return "one participant was left"
	case (g.EndWhenInitiatorLeaves || c.broadcast) && !c.has(c.initiator):
		return "the initiator left"
	case g.tooFewAffiliated():
		return "too few members are affiliated"
	}
	return ""
}

// release ends the call and frees all that it holds.
func (c *call) release(reason string) {
	c.over = true
	if c.setup != nil {
		c.setup.ackTimeout.Stop()
	}
	c.maxDuration.Stop()
	c.stragglers.Stop()
	c.reinvite.Stop()
	c.floor.Close()
	c.noteTalkers(nil)
	c.relay.Close()
	c.port.Close()
	for _, l := range c.legs {
		l.deadline.Stop()
		l.session.End()
	}
	participants := c.legs
	c.legs = nil
	for _, w := range c.watchers {
		w.subscription.End()
	}
	c.group.call = nil
	c.f.calls = slices.DeleteFunc(c.f.calls, func(other *call) bool { return other == c })
	c.group.emit(report.CallEnded, "", reason)
	c.group.callEnded(participants)
}

// followUrgency suits the floor and TNG3 to the group's state. TNG3 does not
// run in an emergency, and starts in full after one.
func (c *call) followUrgency() {
	g := c.group
	c.floor.SetIndicator(g.urgency.indicator())
	for _, l := range c.legs {
		if l.onFloor {
			c.floor.Update(l.floorMember())
			c.floor.SetUrgency(l.id, g.urgencyOf(l.member.User))
		}
	}
	switch {
	case g.urgency == emergency:
		c.maxDuration.Stop()
	case !c.maxDuration.Running():
		c.f.Clock.Start(&c.maxDuration, g.MaxDuration, func() { c.release("it reached its maximum duration") })
	}
}

func (c *call) findLeg(matches func(*leg) bool) *leg {
	if i := slices.IndexFunc(c.legs, matches); i >= 0 {
		return c.legs[i]
	}
	return nil
}

func (c *call) legOf(device Device) *leg {
	return c.findLeg(func(l *leg) bool { return l.device == device })
}

// has reports whether user has a leg, in any state.
func (c *call) has(user settings.ID) bool {
	return c.findLeg(func(l *leg) bool { return l.member.User == user }) != nil
}

func (c *call) count(state legState) (n int) {
	for _, l := range c.legs {
		if l.state == state {
			n++
		}
	}
	return n
}

// users lists, once each, the users of the legs that match.
func (c *call) users(matches func(*leg) bool) []settings.ID {
	users := []settings.ID{}
	seen := map[*settings.Member]bool{}
	for _, l := range c.legs {
		if matches(l) && !seen[l.member] {
			seen[l.member] = true
			users = append(users, l.member.User)
		}
	}
	return users
}

func (c *call) usersIn(state legState) []settings.ID {
	return c.users(func(l *leg) bool { return l.state == state })
}

// hasRoomFor applies the participant limit, which counts users and keeps the
// places of those who are invited.
func (c *call) hasRoomFor(user settings.ID) bool {
	limit := c.group.MaxParticipants
	return limit == 0 || len(c.legs) < limit || c.has(user) || len(c.users(func(*leg) bool { return true })) < limit
}
