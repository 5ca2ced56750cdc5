package private

import (
	"net/netip"
	"slices"

	"edged/engine/internal/clock"
	"edged/engine/internal/floor"
	"edged/engine/internal/nat"
	"edged/engine/internal/route"
	"edged/engine/internal/services"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/amr"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/internal/wire/sdp"
	"edged/engine/settings"
)

const (
	callerLeg route.LegID = iota + 1
	calledLeg
)

// leg is one party's session and media.
type leg struct {
	services.Party
	call    *call
	id      route.LegID
	session signal.Session
	// farewell is what the party's BYE said.
	farewell body.Services
	// check runs until the party is next asked whether it is there, or must have said so.
	check clock.Timer

	port    route.Port
	latch   nat.Latch
	puncher nat.Puncher
	ssrc    uint32
	// local is our latest description, and remote the party's, with its terms.
	local, remote *sdp.Session
	terms         sdp.Terms
	accepts       []amr.Format
}

func (c *call) newLeg(party services.Party, session signal.Session) *leg {
	l := &leg{Party: party, call: c, id: calledLeg, session: session, ssrc: c.f.Random.Uint32() | 1}
	if c.caller == nil {
		l.id = callerLeg
	}
	l.latch = nat.NewLatch(c.f.Random.Uint32()|1, party.Target)
	return l
}

func (c *call) leg(id route.LegID) *leg {
	if id == callerLeg {
		return c.caller
	}
	return c.callee
}

func (l *leg) other() *leg { return l.call.leg(callerLeg + calledLeg - l.id) }

func (c *call) openPorts(urgent bool) bool {
	for _, id := range []route.LegID{callerLeg, calledLeg} {
		control := func(from netip.AddrPort, datagram []byte) bool { return c.control(c.leg(id), from, datagram) }
		port, err := c.f.Plane.Open(control)
		for err != nil && urgent && c.f.FreePort() {
			port, err = c.f.Plane.Open(control)
		}
		if err != nil {
			c.stopMedia()
			return false
		}
		port.WatchStrangers(func(from netip.AddrPort, ssrc uint32) {
			if l := c.leg(id); l != nil && l.latch.Follow(nat.Voice, from, ssrc) {
				c.publish()
			}
		})
		c.ports = append(c.ports, port)
	}
	return true
}

func (c *call) stopMedia() {
	if c.floor != nil {
		c.floor.Close()
	}
	if c.relay != nil {
		c.relay.Close()
	}
	for _, port := range c.ports {
		port.Close()
	}
}

// take adopts the party's description, if it suits the call.
func (l *leg) take(description *sdp.Session) bool {
	if description == nil {
		return false
	}
	terms, err := description.Terms()
	if err != nil || l.call.floored && !terms.Floor.IsValid() {
		return false
	}
	l.remote, l.terms, l.accepts = description, terms, amr.Union(terms.Formats, l.accepts)
	l.latch.Describe(&terms)
	return true
}

func (l *leg) localSide() sdp.Local {
	audio, floorPort := l.port.Numbers()
	return sdp.Local{Address: l.Address, AudioPort: audio, FloorPort: floorPort}
}

func (l *leg) offer() *sdp.Session {
	c := l.call
	options := c.caller.terms.Options
	if c.controls {
		options = sdp.FloorOptions{Priority: l.ceiling()}
	}
	options.FloorSSRC = l.latch.Token
	if l.local = sdp.Offer(l.localSide(), options); !c.floored {
		l.local = l.local.WithoutFloor(false)
	}
	offered, _ := l.local.Terms() // our own offer has them
	l.accepts = offered.Formats
	return l.local
}

func (l *leg) reoffer() *sdp.Session {
	return l.local.WithOptions(sdp.FloorOptions{Priority: l.terms.Options.Priority, FloorSSRC: l.latch.Token})
}

func (l *leg) answer(options sdp.FloorOptions) *sdp.Session {
	options.FloorSSRC = l.latch.Token
	if l.call.controls {
		options.Queueing, options.Priority = false, l.ceiling()
	}
	if l.local = sdp.Answer(l.remote, l.localSide(), options); !l.call.floored {
		l.local = l.local.WithoutFloor(true)
	}
	return l.local
}

// grantedOptions are the floor options for the caller's answer.
func (c *call) grantedOptions() sdp.FloorOptions {
	if c.controls {
		return sdp.FloorOptions{ImplicitRequest: true}
	}
	return c.callee.terms.Options
}

func (l *leg) ceiling() uint8 {
	if l.Profile == nil {
		return 0
	}
	return l.Profile.Priority
}

func (c *call) startMedia() {
	f := c.f
	for _, l := range c.legs() {
		if terms := l.terms; l.Peer != nil {
			terms.Audio = l.latch.Address(nat.Voice)
			if terms.Floor = (netip.AddrPort{}); c.floored {
				terms.Floor = l.latch.Address(nat.Floor)
			}
			l.puncher.Start(f.Clock, l.port, terms)
		}
	}
	if c.floored && c.controls {
		rules := settings.DefaultGroup("", settings.Prearranged)
		rules.HangTime, rules.MaxTalkTime, rules.QueueLimit = f.Settings.Private.HangTime, f.Settings.Private.MaxTalkTime, 0
		c.floor = floor.NewServer(f.Clock, floor.ServerConfig{Timers: f.Settings.Floor, Group: &rules, SSRC: f.Random.Uint32()}, c)
		c.floor.Expect(true)
		c.followUrgency()
		for _, l := range c.legs() {
			c.floor.Join(floor.Member{
				Leg: l.id, User: l.ID, Priority: min(l.ceiling(), l.terms.Options.Priority), PreEmpts: l.May(settings.PreEmpt),
				SSRC: l.ssrc, FloorSSRC: l.terms.Options.FloorSSRC, Urgency: l.urgency(),
			}, l == c.caller && l.terms.Options.ImplicitRequest)
		}
	}
	c.publish()
}

// publish tells the relay who speaks. An ambient listener never does.
func (c *call) publish() {
	if c.callee == nil || c.over {
		return
	}
	var table route.Table
	for _, l := range c.legs() {
		speaks := !c.isListener(l)
		if c.floor != nil {
			speaks = slices.ContainsFunc(c.floor.Talkers(), func(t floor.Talker) bool { return t.Leg == l.id })
		}
		if remote := l.latch.Address(nat.Voice); remote.IsValid() {
			table.Legs = append(table.Legs, route.Leg{
				ID: l.id, Port: l.port, Remote: remote, Format: l.terms.Formats[0], Accepts: l.accepts,
				Speaks: speaks && l.terms.Sends, Listens: l.terms.Receives,
			})
		}
	}
	c.relay.Publish(table)
}

// control takes floor control from a leg, or passes it to the other.
func (c *call) control(l *leg, from netip.AddrPort, datagram []byte) bool {
	if l == nil || !c.floored {
		return false
	}
	was := l.latch.Address(nat.Floor)
	if l.latch.Follow(nat.Floor, from, nat.SenderOf(datagram)); from != l.latch.Address(nat.Floor) {
		return false
	}
	if from != was && c.floor != nil {
		c.floor.Refresh(l.id)
	}
	switch {
	case nat.IsPunch(datagram) || c.callee == nil:
	case c.floor == nil:
		l.other().sendControl(datagram)
	default:
		messages, err := mcpt.Parse(datagram)
		for _, m := range messages {
			if m.SSRC == l.latch.Token {
				m.SSRC = l.ssrc // or the token would be announced as the talker's
			}
			c.floor.Receive(l.id, m)
		}
		return err == nil
	}
	return true
}

func (l *leg) sendControl(datagram []byte) {
	if to := l.latch.Address(nat.Floor); to.IsValid() {
		l.port.SendControl(to, datagram)
	}
}

func (l *leg) Renegotiated(answer *sdp.Session) {
	if l.take(answer) {
		l.call.publish()
	} else {
		l.call.release("", "no usable media")
	}
}

// Send sends a floor message.
func (c *call) Send(id route.LegID, m mcpt.Message) { c.leg(id).sendControl(m.Append(nil)) }

func (c *call) FloorChanged() { c.publish() }

func (c *call) Inactive() {
	if c.raiser == nil {
		c.release("", "nobody talked for the hang time")
	}
}

func (c *call) Unresponsive(id route.LegID) {
	c.release("", c.leg(id).ID.Name()+" ignored every Revoke")
}

func (c *call) Media(id route.LegID, ssrc uint32) {
	if c.floor != nil {
		c.floor.Media(id, ssrc)
	}
}

// CaughtUp is never called, since no speech is recorded.
func (c *call) CaughtUp(route.LegID) {}
