package controlling

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"edged/engine/internal/clock"
	"edged/engine/internal/floor"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// callIdentityPrefix starts a session identity. No configured id has a tilde.
const callIdentityPrefix = "call~"

func isCallIdentity(resource string) bool { return strings.HasPrefix(resource, callIdentityPrefix) }

// call is a group's port, relay and floor, and who is on them. Between the
// group's calls it goes on, asleep, for as long as a standing link uses it.
type call struct {
	f        *Function
	group    *group
	identity string
	ssrc     uint32
	port     route.Port
	relay    route.Relay
	floor    *floor.Server
	over     bool

	// streams are those of legs and trunks together.
	streams    []*stream
	lastStream route.LegID
	trunks     []*trunk
	// above is the trunk to the call that controls the floor, or nil.
	above *trunk
	// talkers is who had the floor when it last changed.
	talkers []floor.Talker
	// aliases holds those of talkers beyond the trunks.
	aliases map[settings.ID]settings.ID
	naming  naming
	// keys is the initiator's MKFC-GKTPs, which the members get as it came.
	keys body.Keys

	awake     bool
	initiator settings.ID
	// origin is the device from which the initiator called, or nil beyond a trunk.
	origin    Device
	broadcast bool
	legs      []*leg
	// tried holds the devices that are not to be invited again.
	tried map[Device]bool
	// unreached holds those that an emergency call invites again at reinvite.
	unreached []Device
	reinvite  clock.Timer
	// setup is nil once the initiator has been answered.
	setup *setup
	// missing lists the required members that the call went ahead without.
	missing  []settings.ID
	watchers []*watcher

	// unheard says that the initiator began to talk before anybody had answered.
	unheard bool
	// stragglers runs while the first members to be invited still get the
	// speech that they have missed.
	stragglers  clock.Timer
	maxDuration clock.Timer // TNG3, TS 24.379 6.3.3.5
}

// openCall returns the group's call, which is asleep if it is new. The caller
// gives it a leg or a trunk, and settles it.
func (g *group) openCall() (*call, error) {
	if g.call != nil {
		return g.call, nil
	}
	f := g.f
	c := &call{
		f: f, group: g, identity: fmt.Sprintf("%s%012x", callIdentityPrefix, f.Random.Uint64()>>16),
		ssrc: f.Random.Uint32(), tried: map[Device]bool{}, aliases: map[settings.ID]settings.ID{},
	}
	handlers := c.handlers(&c.port)
	var err error
	if c.port, err = f.Plane.Open(handlers.Control); err != nil {
		return nil, err
	}
	c.port.WatchStrangers(handlers.Stranger)
	c.relay = f.Plane.NewRelay(c)
	c.floor = floor.NewServer(f.Clock, floor.ServerConfig{Timers: f.Settings.Floor, Group: g.Group, SSRC: c.ssrc}, c)
	g.call = c
	f.calls = append(f.calls, c)
	c.followUrgency()
	return c, nil
}

// claimCall is openCall, which for an emergency may take the port of something else.
func (g *group) claimCall(urgent bool) (*call, error) {
	c, err := g.openCall()
	// Once is enough if ports were lacking, and more would not help anything else.
	if err != nil && urgent && g.f.reclaimPort() {
		return g.openCall()
	}
	return c, err
}

// reclaimPort frees a port for an emergency: one that no group's call has, or
// else that of the least urgent call.
func (f *Function) reclaimPort() bool {
	if f.Roster.FreePort() {
		return true
	}
	calls := slices.DeleteFunc(slices.Clone(f.calls), func(c *call) bool { return c.group.urgency == emergency || c.hasStandingLink() })
	if len(calls) == 0 {
		return false
	}
	slices.MinFunc(calls, func(a, b *call) int {
		return cmp.Or(cmp.Compare(a.group.urgency, b.group.urgency), cmp.Compare(a.group.Priority, b.group.Priority))
	}).release("an emergency needed its port")
	return true
}

// live takes a nil group for one that does not exist.
func (g *group) live() bool { return g != nil && g.call != nil && g.call.awake }

// wake starts a call.
func (c *call) wake(initiator settings.ID) {
	if c.awake {
		return
	}
	c.awake, c.initiator, c.origin, c.unheard, c.missing = true, initiator, nil, false, nil
	clear(c.tried)
	c.keys = ""
	c.floor.RestartHangTime()
	c.followUrgency()
	c.group.emit(report.CallStarted, initiator, "")
}

// rouse starts a call for somebody beyond a trunk. The caller gathers the members.
func (c *call) rouse(initiator settings.ID) {
	if !c.awake {
		c.wake(initiator)
		c.f.Clock.Start(&c.stragglers, stragglerWindow, c.publish)
	}
}

// mergedInto returns the temporary group whose call is above this one, or "".
func (c *call) mergedInto() settings.ID {
	if c.above == nil || c.above.standing {
		return ""
	}
	return c.above.far
}

// kept reports whether the call is part of a merge, which decides when it ends.
func (c *call) kept() bool { return c.group.held || c.mergedInto() != "" }

func (c *call) hasStandingLink() bool {
	return slices.ContainsFunc(c.trunks, func(t *trunk) bool { return t.standing })
}

// settle draws the consequences of whatever has just changed.
func (c *call) settle() {
	if !c.over && !c.awake && len(c.talkers) > 0 && c.group.Type == settings.Prearranged {
		c.rouse(c.talkers[0].User)
		c.gather()
	}
	if !c.over && c.setup != nil {
		c.setup.review()
	}
	if c.over {
		return
	}
	switch reason := c.releaseReason(); {
	case !c.awake && len(c.trunks) == 0:
		c.close()
	case reason != "":
		c.release(reason)
	default:
		c.expect()
		c.publish()
	}
}

// expect lets a lone participant talk while others are on their way.
func (c *call) expect() {
	c.floor.Expect(len(c.legs) > 1 || c.group.urgency == emergency)
}

// followUrgency suits the floor and TNG3 to the group's state. TNG3 does not
// run in an emergency or a merge, and starts in full after one.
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
	case g.urgency == emergency || !c.awake || c.kept():
		c.maxDuration.Stop()
	case !c.maxDuration.Running():
		c.f.Clock.Start(&c.maxDuration, g.MaxDuration, func() { c.release("it reached its maximum duration") })
	}
}
