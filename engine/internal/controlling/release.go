package controlling

import (
	"slices"

	"edged/engine/report"
	"edged/engine/settings"
)

// releaseReason applies the release policy of TS 24.379 6.3.8.1, apart from its
// two timers. An emergency call lasts while anybody is in it. Who is beyond a
// standing link is not known, so a linked call is left to the hang time.
func (c *call) releaseReason() string {
	g, linked := c.group, c.hasStandingLink()
	empty := c.count(invited) == len(c.legs)
	switch {
	case !c.awake || c.kept():
		return ""
	case empty && (len(c.trunks) == 0 || g.Type == settings.Chat && g.urgency == routine && !g.temporary()):
		return "everybody left"
	case c.setup != nil || g.urgency == emergency:
		return ""
	case g.EndWhenAlone && len(c.legs)+len(c.trunks) == 1 && !linked:
		return "one participant was left"
	case (g.EndWhenInitiatorLeaves || c.broadcast) && c.origin != nil && c.legOf(c.origin) == nil:
		return "the initiator left"
	case g.tooFewAffiliated() && !linked:
		return "too few members are affiliated"
	}
	return ""
}

// release ends the call. All that it holds is freed, unless a standing link needs it.
func (c *call) release(reason string) { c.end(reason, c.hasStandingLink() && !c.f.closed) }

func (c *call) end(reason string, sleeps bool) {
	g, wasAwake := c.group, c.awake
	if c.setup != nil {
		c.setup.stop()
	}
	c.awake, c.setup, c.broadcast, c.unreached = false, nil, false, nil
	c.maxDuration.Stop()
	c.stragglers.Stop()
	c.reinvite.Stop()
	if !sleeps {
		c.close()
	}
	c.floor.SetBroadcaster("")

	legs := c.legs
	c.legs = nil
	var participants []Device
	for _, l := range legs {
		if l.state == joined {
			participants = append(participants, l.device)
		}
		l.hold() // never to be sent
	}
	for _, l := range legs {
		l.state = ended
		l.deadline.Stop()
		l.session.End()
		l.close()
	}
	for _, t := range slices.Clone(c.trunks) {
		if !t.standing || !sleeps {
			t.hangUp(reason)
		}
	}
	for _, w := range c.watchers {
		w.pending.Stop()
		w.subscription.End()
	}
	c.watchers = nil
	if wasAwake {
		g.emit(report.CallEnded, "", reason)
		g.callEnded(participants)
	}
	for _, l := range legs {
		l.tellTheRest()
	}
	c.settle()
}

func (c *call) close() {
	c.over = true
	c.floor.Close()
	c.noteTalkers(nil)
	c.relay.Close()
	c.port.Close()
	c.group.call = nil
	c.f.calls = slices.DeleteFunc(c.f.calls, func(other *call) bool { return other == c })
}
