package client

import (
	"net/netip"
	"slices"

	"edged/engine/internal/floor"
	"edged/engine/internal/nat"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/amr"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/internal/wire/sdp"
	"edged/engine/report"
	"edged/hal"
)

// privateMedia is a private call's line, and its floor if it has one.
type privateMedia struct {
	line            route.Line
	floor           *floor.Participant
	puncher         nat.Puncher
	ssrc, floorSSRC uint32
	local, remote   *sdp.Session
	terms           sdp.Terms
	accepts         []amr.Format
	early           []datagram
	// talk is NotTalking unless the call has the microphone.
	talk report.TalkState
}

func (p *privateCall) open(floored bool) (err error) {
	c := p.c
	p.ssrc, p.floorSSRC, p.talk = c.Random.Uint32()|1, c.newFloorSSRC(), report.NotTalking
	if floored {
		p.floor = floor.NewParticipant(c.Clock, floor.ParticipantConfig{Timers: c.Settings.Floor, SSRC: p.ssrc}, p)
	}
	p.line, err = c.Voice.Open(p.control, func(ssrc uint32) {
		if p.floor != nil {
			p.floor.Media(ssrc)
		}
	})
	if err == nil {
		p.line.SetAudible(false)
	}
	return err
}

// takeOffer opens the line for an invitation, or returns a refusal.
func (p *privateCall) takeOffer(offer *sdp.Session) signal.Response {
	if offer == nil {
		return signal.Refusal(signal.NotAcceptableHere)
	}
	terms, _ := offer.Terms() // connect refuses an offer that has none
	if p.open(terms.Floor.IsValid() && !p.kind.Ambient()) != nil {
		return signal.Refusal(signal.ServerError)
	}
	if !p.connect(offer) {
		p.line.Close()
		return signal.Refusal(signal.NotAcceptableHere)
	}
	return signal.Response{}
}

func (p *privateCall) localSide() (sdp.Local, sdp.FloorOptions) {
	return p.c.localSide(p.line), sdp.FloorOptions{Priority: p.c.user.Priority, FloorSSRC: p.floorSSRC}
}

func (p *privateCall) offer() *sdp.Session {
	if p.local == nil {
		if p.local = sdp.Offer(p.localSide()); p.floor == nil {
			p.local = p.local.WithoutFloor(false)
		}
		offered, _ := p.local.Terms() // our own offer has them
		p.accepts = offered.Formats
	}
	return p.local
}

func (p *privateCall) answer() *sdp.Session {
	local, options := p.localSide()
	if p.local = sdp.Answer(p.remote, local, options); p.floor == nil {
		p.local = p.local.WithoutFloor(true)
	}
	return p.local
}

// connect points the line at the server's description, if that suits the call.
func (p *privateCall) connect(remote *sdp.Session) bool {
	if remote == nil {
		return false
	}
	terms, err := remote.Terms()
	if err != nil || p.floor != nil && !terms.Floor.IsValid() {
		return false
	}
	p.remote, p.terms, p.accepts = remote, terms, amr.Union(terms.Formats, p.accepts)
	p.line.Connect(terms.Audio, terms.Formats[0], p.accepts)
	return true
}

func (p *privateCall) Renegotiated(answer *sdp.Session) {
	if !p.connect(answer) {
		p.c.endPrivate("", "no usable media")
	}
}

func (p *privateCall) duplex() bool { return p.floor == nil && !p.kind.Ambient() }

func (p *privateCall) startMedia() {
	c := p.c
	if p.floorSSRC != 0 {
		p.puncher.Start(c.Clock, p.line, p.terms)
	}
	p.line.SetAudible(!p.heard())
	switch {
	case p.floor != nil:
		p.floor.Start(false, false)
		for _, d := range p.early {
			p.control(d.from, d.payload)
		}
	case p.duplex() || p.heard():
		p.cancelEcho(true)
		p.talk = report.Talking
		c.Voice.Hold()
		c.Voice.Transmit(p.line, p.ssrc)
	}
}

func (p *privateCall) cancelEcho(on bool) {
	if voice, ok := p.c.Voice.(route.EchoCanceller); ok && p.duplex() {
		voice.CancelEcho(on)
	}
}

func (p *privateCall) stopMedia() {
	if p.talk != report.NotTalking {
		p.c.Voice.Discard()
		p.cancelEcho(false)
	}
	if p.floor != nil {
		p.floor.Close()
	}
	p.puncher.Stop()
	p.line.Close()
}

func (p *privateCall) control(from netip.AddrPort, payload []byte) bool {
	if p.state != report.InCall && len(p.early) < maxEarly {
		p.early = append(p.early, datagram{from, slices.Clone(payload)})
		return true
	}
	if p.floor == nil || from != p.terms.Floor {
		return false
	}
	messages, err := mcpt.Parse(payload)
	for _, m := range messages {
		p.floor.Receive(m)
	}
	return err == nil
}

// Send sends a floor message.
func (p *privateCall) Send(m mcpt.Message) { p.line.SendControl(p.terms.Floor, m.Append(nil)) }

// pressPrivately takes the buttons that a private call has a use for.
func (c *Client) pressPrivately(button hal.ButtonName) (taken bool) {
	p := c.private
	switch {
	case button == hal.Answer:
		_ = c.Answer() // with no call, the button does nothing
	case button == hal.HangUp || button == hal.Cancel && c.engaged() && !p.states.Urgent():
		_ = c.HangUp() // likewise
	case button == hal.Cancel && (c.engaged() || c.redial != nil && c.own == nil):
		c.Clock.Start(&c.panel.cancelHold, c.Settings.Emergency.CancelHold, func() { _ = c.SetCallEmergency(false) })
	case button != hal.PTT:
		return false
	case !c.engaged():
		c.endListening(body.ListenedToCalls)
		return false
	case p.state == report.Calling || c.alarmed() && !p.states.Urgent():
		// The group has PTT until the call is up, and whenever it has an emergency.
		if p.talk != report.NotTalking {
			c.endPrivate("", errInEmergency.Error())
		}
		return false
	default:
		if p.state == report.CallRinging {
			p.pickUp()
		}
		p.startTalking()
	}
	return true
}

func (p *privateCall) startTalking() {
	if p.floor == nil {
		return
	}
	p.c.Voice.Hold()
	if p.talk == report.NotTalking {
		urgency := report.Routine
		if p.states.Urgent() {
			urgency = report.Emergency
		}
		p.talk = report.Requesting
		p.floor.Request(p.c.user.Priority, indicatorOf(urgency))
	}
}

func (c *Client) releasePrivately() {
	if p := c.private; p != nil && p.floor != nil && p.talk != report.NotTalking {
		c.Voice.Finish(func() { p.stopTalking(report.TalkFinished, "") })
	}
}

func (p *privateCall) stopTalking(kind report.Kind, reason string) {
	p.talk = report.NotTalking
	p.c.Voice.Discard()
	p.c.emit(kind, nil, reason)
	p.floor.Release()
}

// Notify takes the floor's answer to a press. Two users need no queue.
func (p *privateCall) Notify(n floor.Notice) {
	c := p.c
	switch {
	case n.Kind == floor.NoticeTalkers:
	case p.talk == report.NotTalking:
		p.floor.Release()
	case n.Kind == floor.NoticeGranted:
		if p.talk = report.Talking; n.SSRC != 0 {
			p.ssrc = n.SSRC
		}
		c.Voice.Transmit(p.line, p.ssrc)
		c.sound(route.GrantedTone)
		c.emit(report.TalkGranted, nil, "")
	case n.Kind == floor.NoticeRevoked:
		p.stopTalking(report.TalkRevoked, n.Reason)
		c.sound(route.DeniedTone)
	default:
		p.stopTalking(report.TalkDenied, n.Reason)
		c.sound(route.DeniedTone)
		if n.Unanswered {
			p.doubt()
		}
	}
}

// privatePattern returns how a private call lights a lamp, or "" if it does not.
func (c *Client) privatePattern(name hal.LampName) report.Pattern {
	switch p := c.private; {
	case name == hal.EmergencyLamp && c.redial != nil && (p == nil || p.state == report.Calling) && !c.alarmed():
		return report.SlowFlash
	case !c.engaged():
	case name == hal.EmergencyLamp && p.states.MEPC == report.EmergencyGranted:
		return report.On
	case name == hal.EmergencyLamp && p.states.MEPP == report.InProgress, name == hal.ReceivingLamp && p.state == report.CallRinging:
		return report.FastFlash
	case name == hal.TalkingLamp && p.talk == report.Talking,
		name == hal.ReceivingLamp && p.state == report.InCall && (p.floor == nil || len(p.floor.Talkers()) > 0):
		return report.On
	}
	return ""
}
