package controlling

import (
	"net/netip"
	"slices"

	"edged/engine/internal/floor"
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

// publish tells the relay who speaks and who listens.
func (c *call) publish() {
	table := route.Table{Legs: make([]route.Leg, 0, len(c.legs))}
	for _, l := range c.legs {
		table.Record = table.Record || l.owedSpeech()
		if l.onFloor {
			table.Legs = append(table.Legs, route.Leg{
				ID: l.id, Port: l.port, Remote: l.terms.Audio, Format: l.terms.Formats[0], Accepts: l.accepts,
				Speaks:  l.terms.Sends && hasLeg(c.talkers, l.id),
				Listens: l.terms.Receives, CatchUp: l.behind,
			})
		}
	}
	c.relay.Publish(table)
}

func hasLeg(talkers []floor.Talker, id route.LegID) bool {
	return slices.ContainsFunc(talkers, func(t floor.Talker) bool { return t.Leg == id })
}

func (c *call) legByID(id route.LegID) *leg {
	return c.findLeg(func(l *leg) bool { return l.id == id })
}

// control takes a datagram from the call's own floor control socket.
func (c *call) control(from netip.AddrPort, datagram []byte) bool {
	l := c.findLeg(func(l *leg) bool { return l.port == c.port && l.terms.Floor == from })
	return l != nil && l.control(from, datagram)
}

func (l *leg) control(from netip.AddrPort, datagram []byte) bool {
	if !l.onFloor || from != l.terms.Floor {
		return false
	}
	messages, err := mcpt.Parse(datagram)
	for _, m := range messages {
		if l.onFloor && !l.call.over && !m.Type.CallControl() {
			l.call.floor.Receive(l.id, m)
		}
	}
	return err == nil && len(messages) > 0
}

// Send sends a floor message to a leg.
func (c *call) Send(id route.LegID, m mcpt.Message) {
	switch l := c.legByID(id); {
	case l == nil || !l.terms.Floor.IsValid() || l.terms.Floor.Addr().IsUnspecified():
	case l.held != nil:
		l.held = append(l.held, m)
	default:
		l.port.SendControl(l.terms.Floor, m.Append(nil))
	}
}

func (l *leg) sendHeld() {
	held := l.held
	l.held = nil
	for _, m := range held {
		l.call.Send(l.id, m)
	}
}

// FloorChanged opens the relay to the talkers, and to them alone.
func (c *call) FloorChanged() {
	if !c.over && c.noteTalkers(c.floor.Talkers()) {
		c.publish()
	}
}

// noteTalkers reports whether they differ from the talkers before.
func (c *call) noteTalkers(talkers []floor.Talker) (changed bool) {
	for _, t := range c.talkers {
		if !hasLeg(talkers, t.Leg) {
			changed = true
			c.group.emit(report.FloorReleased, t.User, "")
		}
	}
	for _, t := range talkers {
		if !hasLeg(c.talkers, t.Leg) {
			changed = true
			c.group.emit(report.FloorGranted, t.User, "")
		}
	}
	c.talkers = talkers
	return changed
}

// Inactive ends an idle call, unless it is an emergency or is still being set up.
func (c *call) Inactive() {
	if c.group.urgency != emergency && c.setup == nil {
		c.release("nobody talked for the hang time")
	}
}

// Unresponsive drops a device that will not stop sending.
func (c *call) Unresponsive(id route.LegID) {
	if l := c.legByID(id); l != nil {
		l.hangUp("it ignored every Revoke")
		c.settle()
	}
}

// Media tells the floor that a leg sent voice.
func (c *call) Media(id route.LegID, ssrc uint32) { c.floor.Media(id, ssrc) }

// CaughtUp tells the floor that a leg now hears live speech.
func (c *call) CaughtUp(id route.LegID) {
	if l := c.legByID(id); l != nil {
		l.behind = false
		c.floor.CaughtUp(id)
	}
}
