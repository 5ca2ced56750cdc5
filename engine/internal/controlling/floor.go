package controlling

import (
	"slices"

	"edged/engine/internal/floor"
	"edged/engine/internal/nat"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/report"
	"edged/engine/settings"
)

// This file joins a call to its floor server and its relay.

func (l *leg) floorMember() floor.Member {
	return floor.Member{
		Leg: l.id, User: l.member.User, Priority: l.ceiling(l.terms.Options.Priority),
		Queueing: l.queueing(), ReceiveOnly: l.receiveOnly(), PreEmpts: l.device.User().May(settings.PreEmpt),
		SSRC: l.ssrc, FloorSSRC: l.terms.Options.FloorSSRC, Behind: l.behind,
		Urgency: l.call.group.urgencyOf(l.member.User),
	}
}

func (l *leg) enterFloor() {
	if !l.onFloor {
		l.onFloor = true
		l.call.floor.Join(l.floorMember(), l.terms.Options.ImplicitRequest)
	}
}

// publish tells the relay who speaks and who listens. A sleeping call records,
// since speech from a link may come before the members have been invited.
func (c *call) publish() {
	table := route.Table{Legs: make([]route.Leg, 0, len(c.streams))}
	table.Record = !c.awake && c.group.Type == settings.Prearranged || slices.ContainsFunc(c.legs, (*leg).owedSpeech)
	for _, s := range c.streams {
		above := c.above != nil && c.above.stream == s
		// Voice from above needs no Taken to have come first.
		speaks := c.talksVia(s.id) || len(c.talkers) == 0 && above
		// The caller may talk as soon as it is answered, before the others are on the floor.
		inCall := s.onFloor || s.state == joined && c.setup == nil && !above
		if remote := s.latch.Address(nat.Voice); inCall && remote.IsValid() && !c.group.exposedBy(s.terms) {
			table.Legs = append(table.Legs, route.Leg{
				ID: s.id, Port: s.port, Remote: remote, Format: s.terms.Formats[0], Accepts: s.accepts,
				Speaks: s.terms.Sends && speaks, Listens: s.terms.Receives, CatchUp: s.behind,
			})
		}
	}
	c.relay.Publish(table)
}

func (c *call) talksVia(id route.LegID) bool {
	return slices.ContainsFunc(c.talkers, func(t floor.Talker) bool { return t.Via == id })
}

// Send sends a floor message to a leg or a trunk.
func (c *call) Send(id route.LegID, m mcpt.Message) {
	if s := c.streamByID(id); s != nil {
		s.send(c.withAlias(m))
	}
}

// FloorChanged opens the relay to the talkers, and to them alone. A talker from
// a link wakes the call.
func (c *call) FloorChanged() {
	if c.over || !c.noteTalkers(c.floor.Talkers()) {
		return
	}
	c.publish()
	if len(c.talkers) > 0 {
		for _, t := range c.trunks {
			t.puncher.Renew()
		}
		c.group.checkParts()
	}
	if !c.awake || c.setup != nil {
		c.f.Clock.Soon(c.settle)
	}
}

// noteTalkers reports whether they differ from the talkers before.
func (c *call) noteTalkers(talkers []floor.Talker) (changed bool) {
	emitThoseNotIn := func(kind report.Kind, these, those []floor.Talker) {
		for _, t := range these {
			if !slices.ContainsFunc(those, func(other floor.Talker) bool { return other.Leg == t.Leg && other.User == t.User }) {
				changed = true
				c.group.emit(kind, t.User, "")
			}
		}
	}
	emitThoseNotIn(report.FloorReleased, c.talkers, talkers)
	emitThoseNotIn(report.FloorGranted, talkers, c.talkers)
	c.talkers = talkers
	return changed
}

// Inactive ends an idle call, unless it is an emergency, is still being set up,
// is kept up for a merge, or has yet to tell a constituent of an emergency's end.
func (c *call) Inactive() {
	if c.awake && c.group.urgency != emergency && c.setup == nil && !c.kept() && !slices.ContainsFunc(c.group.parts, (*part).inDoubt) {
		c.release("nobody talked for the hang time")
	}
}

// Unresponsive drops a device that will not stop sending, or a controlling
// function that has gone silent.
func (c *call) Unresponsive(id route.LegID) {
	if l := c.findLeg(func(l *leg) bool { return l.id == id }); l != nil {
		l.hangUp("it ignored every Revoke")
	} else if c.above != nil && c.above.id == id {
		c.above.hangUp("it went silent")
	}
	c.settle()
}

// Media tells the floor that a leg sent voice.
func (c *call) Media(id route.LegID, ssrc uint32) { c.floor.Media(id, ssrc) }

// CaughtUp tells the floor that a leg now hears live speech.
func (c *call) CaughtUp(id route.LegID) {
	if s := c.streamByID(id); s != nil {
		s.behind = false
		c.floor.CaughtUp(id)
	}
}
