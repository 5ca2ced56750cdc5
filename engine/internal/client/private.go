package client

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"edged/engine/internal/client/emergency"
	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

const (
	ringInterval = 3 * time.Second
	// ringLimit is for a server that never gives up on a call.
	ringLimit = 2 * time.Minute
)

var (
	errNoCall      = errors.New("the cab has no private call")
	errInEmergency = errors.New("an emergency comes first")
	errNotReady    = errors.New("the cab is not registered with its server")
)

// Dial describes a call to make.
type Dial struct {
	Type report.CallType
	To   []settings.ID
	// ToAlias says that To is a functional alias.
	ToAlias               bool
	Answer                settings.AnswerMode
	FullDuplex, Emergency bool
}

// privateCall is the client's one call with another user.
type privateCall struct {
	c     *Client
	kind  report.CallType
	state report.CallState
	with  []settings.ID
	alias settings.ID
	// incoming is nil in a call that we made.
	incoming signal.Incoming
	session  signal.Session
	states   emergency.Private
	// farewell is what the server's BYE said.
	farewell body.Services
	// broken says that the call failed, and that nobody ended or refused it.
	broken bool
	// deadline bounds the ringing, and bell repeats its tone.
	deadline, bell clock.Timer
	// outcome, if set, is told once whether the call came up.
	outcome func(up bool)
	privateMedia
}

// heard reports whether this end of ambient listening is the one that is listened to.
func (p *privateCall) heard() bool {
	return p.kind.Ambient() && (p.incoming != nil) == (p.kind == report.Listen)
}

// engaged reports whether the crew's buttons and speaker belong to a private call.
func (c *Client) engaged() bool { return c.private != nil && !c.private.kind.Ambient() }

func (c *Client) alarmed() bool {
	return c.own != nil || slices.ContainsFunc(c.groups, (*group).alarming)
}

// Dial makes a call. What becomes of it is in the snapshot and the events.
func (c *Client) Dial(d Dial) error {
	if c.redial != nil && c.private == nil && !d.Emergency {
		return fmt.Errorf("the cab is still trying its emergency call to %s: hang up first", names(c.redial.dial.To))
	}
	err := c.dial(d)
	if err == nil && d.Emergency && !d.Type.Ambient() {
		c.pursueCall(c.private, d)
	}
	return err
}

func (c *Client) dial(d Dial) error {
	switch {
	case c.own != nil || d.Type.Ambient() && c.alarmed():
		return errInEmergency
	case !c.registration.registered || c.closed:
		return errNotReady
	case !c.cardRuns:
		return errors.New("the sound card is missing")
	case c.private != nil && !c.private.heard():
		return fmt.Errorf("the cab is already in a call with %s: hang up first", names(c.private.with))
	case d.Type.Ambient() && !c.Settings.Cab.AmbientListening:
		return errors.New("this cab takes no part in ambient listening: set cab.ambient_listening")
	case len(d.To) == 0 || len(d.To) > 1 && d.Type != report.FirstToAnswer:
		return errors.New("name one user, or several for a first-to-answer call")
	case slices.Contains(d.To, c.user.ID):
		return errors.New("the cab cannot call itself")
	}
	c.endPrivate(body.ListenedToCalls, "")
	p := &privateCall{c: c, kind: d.Type, state: report.Calling, with: d.To, states: emergency.NewPrivate()}
	if err := p.open(!d.FullDuplex && !d.Type.Ambient()); err != nil {
		return fmt.Errorf("no media port is free: %w", err)
	}
	var info body.Info
	if d.Emergency {
		info = p.states.Call(c.user.May(settings.EmergencyAlert))
	}
	request := p.request(info)
	request.Recipients, request.Forced = d.To, d.Answer == settings.AnswerForced
	request.AnswerMode = map[settings.AnswerMode]body.AnswerMode{settings.AnswerAutomatic: body.Automatic, settings.AnswerManual: body.Manual}[d.Answer]
	if d.ToAlias {
		request.Info.CallsAlias = body.True
	}
	c.private, p.session = p, c.Agent.Invite(c.Server, request, p)
	c.Clock.Start(&p.deadline, ringLimit, func() { p.breakOff("nobody answered") })
	return nil
}

func (p *privateCall) request(info body.Info) signal.Request {
	c := p.c
	info.SessionType, info.ClientID = body.Private, c.ID
	if p.kind == report.FirstToAnswer {
		info.SessionType = body.FirstToAnswer
	} else if p.kind.Ambient() {
		info.SessionType, info.LocalInit = body.Ambient, body.FlagOf(p.kind == report.BeHeard)
	}
	request := signal.Request{Method: signal.Invite, Priority: c.Settings.Emergency.NormalPriority, Content: signal.Content{Media: p.offer(), Info: &info}}
	if info.Emergency == body.True {
		request.Priority = c.Settings.Emergency.Priority
	}
	if info.Alert == body.True {
		request.Location = c.location()
	}
	return request
}

// invitedPrivately rings, or answers by itself. A call that would open the
// microphone rings unless its answer is forced.
func (c *Client) invitedPrivately(request *signal.Request, session signal.Incoming) {
	info := request.Params()
	p := &privateCall{
		c: c, kind: info.CallType(), state: report.CallRinging, with: []settings.ID{info.CallingUser}, alias: info.Alias,
		incoming: session, session: session, states: emergency.NewPrivate(),
	}
	p.states.Told(info)
	if refusal := c.makeWayFor(p, request); refusal.Status != 0 {
		c.emit(report.HungUp, nil, p.describe()+": refused with "+refusal.Reason())
		session.Respond(refusal)
		return
	}
	c.private = p
	session.Handle(p)
	if p.states.Urgent() {
		p.alarm()
	}
	automatic := request.AnswerMode != body.Manual && p.floor != nil && c.talk == nil && (p.states.Urgent() || !c.Settings.Cab.ManualAnswer && !c.alarmed())
	if p.kind.Ambient() || request.Forced && !c.alarmed() || automatic {
		p.pickUp()
		return
	}
	session.Respond(signal.Response{Status: signal.Ringing})
	c.emit(report.Ringing, nil, p.describe())
	c.Clock.Start(&p.deadline, ringLimit, func() { c.endPrivate("", "nobody answered") })
	p.ring()
}

// makeWayFor returns a refusal, or readies the call. Only an emergency displaces
// a private call, and any call displaces ambient listening.
func (c *Client) makeWayFor(p *privateCall, request *signal.Request) signal.Response {
	switch now := c.private; {
	case c.GroupsOnly:
		return signal.Refusal(signal.Forbidden, signal.MayNotBeCalled)
	case p.kind.Ambient() && !c.Settings.Cab.AmbientListening:
		return signal.Refusal(signal.Forbidden, signal.NotAllowed("local policy"))
	case c.closed || !c.cardRuns:
		return signal.Refusal(signal.TemporarilyUnavailable)
	case c.own != nil, p.kind.Ambient() && (now != nil || c.redial != nil || c.talk != nil || c.alarmed()), c.engaged() && (now.states.Urgent() || !p.states.Urgent()):
		return signal.Refusal(signal.BusyHere)
	}
	if refusal := p.takeOffer(request.Media); refusal.Status != 0 {
		return refusal
	}
	c.endListening(body.ListenedToIsCalled)
	c.endPrivate("", "another call took its place")
	return signal.Response{}
}

func (p *privateCall) ring() {
	p.c.sound(route.RingTone)
	p.c.Clock.Start(&p.bell, ringInterval, p.ring)
}

func (p *privateCall) alarm() {
	p.c.sound(route.AlarmTone)
	p.c.emit(report.Alarm, nil, names(p.with))
}

func (p *privateCall) describe() string {
	what := "private call with "
	if p.heard() {
		what = "heard by "
	} else if p.kind.Ambient() {
		what = "listening to "
	}
	return what + names(p.with)
}

// Answer answers the call that is ringing.
func (c *Client) Answer() error {
	if c.private == nil || c.private.state != report.CallRinging {
		return errors.New("no call is ringing")
	}
	c.private.pickUp()
	return nil
}

func (p *privateCall) pickUp() {
	p.incoming.Respond(signal.Response{Status: signal.OK, Content: signal.Content{Media: p.answer()}})
	p.establish()
}

func (p *privateCall) establish() {
	c := p.c
	p.state = report.InCall
	p.deadline.Stop()
	p.bell.Stop()
	if p.heard() || !p.kind.Ambient() {
		c.stopTalking(report.TalkRevoked, "a private call began")
	}
	p.startMedia()
	switch {
	case p.heard():
		c.emit(report.ListenedTo, nil, p.describe())
	case p.kind.Ambient():
		c.emit(report.Listening, nil, p.describe())
	default:
		c.sound(route.ConnectedTone)
		c.emit(report.Connected, nil, p.describe())
		c.forgetCallBack(p.with[0])
		c.callConnected(p)
	}
	p.conclude(true)
}

func (p *privateCall) conclude(up bool) {
	if outcome := p.outcome; outcome != nil {
		p.outcome = nil
		outcome(up)
	}
}

// HangUp ends, declines or gives up the call.
func (c *Client) HangUp() error {
	p := c.private
	switch {
	case p == nil && c.redial != nil:
		c.stopRedialling()
		c.sound(route.EndedTone)
	case p == nil:
		return errNoCall
	case p.state == report.CallRinging:
		p.incoming.Respond(signal.Refusal(signal.TemporarilyUnavailable, signal.Declined))
		c.endPrivate("", "declined")
	default:
		c.endPrivate("", "the crew hung up")
	}
	return nil
}

// endListening ends ambient listening to this cab.
func (c *Client) endListening(reason body.ReleaseReason) {
	if c.private != nil && c.private.heard() {
		c.endPrivate(reason, "")
	}
}

// endPrivate ends the call, if there is one. why is for where the standard has no reason.
func (c *Client) endPrivate(reason body.ReleaseReason, why string) {
	p := c.private
	if p == nil {
		return
	}
	c.private, c.lastCall = nil, p.describe()+": "+cmp.Or(string(reason), why)
	p.session.EndWith(p.parting(reason, why))
	p.deadline.Stop()
	p.bell.Stop()
	p.stopMedia()
	if known := c.callEnded(p); !known && !p.kind.Ambient() && p.state != report.CallRinging {
		c.sound(route.EndedTone)
	}
	c.emit(report.HungUp, nil, c.lastCall)
	p.conclude(false)
}

// yieldToEmergency clears the way for a group's emergency: the crew's own ends any
// private call, and somebody else's any that is not an emergency itself.
func (c *Client) yieldToEmergency(own bool) {
	if own {
		c.areaAlert = nil
		c.stopRedialling()
		c.endListening(body.ListenedToCalls)
	} else {
		c.endListening(body.ListenedToIsCalled)
	}
	if c.private != nil && (own || !c.private.states.Urgent()) {
		c.endPrivate("", errInEmergency.Error())
	}
}

// Responded takes the response to the INVITE that made the call.
func (p *privateCall) Responded(response signal.Response) {
	switch {
	case response.Status.Provisional():
	case response.Status.Transient() && !response.Warns(signal.Declined):
		p.breakOff(response.Reason())
	case !response.Status.Success():
		p.c.endPrivate("", response.Reason())
	case !p.connect(response.Media):
		p.c.endPrivate("", "no usable media")
	default:
		p.states.Answered(true, response.Params())
		if who := response.Params().CalledParty; who != "" {
			p.with = []settings.ID{who}
		}
		p.establish()
	}
}

func (p *privateCall) Confirmed() {}

// Modified takes new media, and the other user's emergency or its end.
func (p *privateCall) Modified(request signal.Request) signal.Response {
	response := signal.Response{Status: signal.OK}
	if request.Media != nil && (request.Method == signal.Invite || request.Method == signal.Update) {
		if !p.connect(request.Media) {
			return signal.Refusal(signal.NotAcceptableHere)
		}
		response.Media = p.answer()
	}
	was := p.states.Urgent()
	if p.states.Told(request.Params()); p.states.Urgent() && !was {
		p.alarm()
	} else if was && !p.states.Urgent() {
		p.c.sound(route.CancelledTone)
		p.c.stopRedialling()
	}
	return response
}

func (p *privateCall) Parting(content signal.Content) { p.farewell = content.Params().Services }

func (p *privateCall) Ended(cause signal.EndCause) {
	if cause == signal.Vanished || p.farewell.Obstacle != "" {
		p.breakOff(cmp.Or(p.farewell.Obstacle, string(cause)))
	} else {
		p.c.endPrivate(p.farewell.ReleaseReason, string(cause))
	}
}
