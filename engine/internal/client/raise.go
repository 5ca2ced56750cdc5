package client

import (
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/saved"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// storageWait is the longest that the tone of a raised emergency waits for it to
// be stored. The emergency itself waits for nothing.
const storageWait = 200 * time.Millisecond

// ownEmergency is what the crew has asked for with the emergency button. It is
// pursued, through any failure or restart, until it is had or cancelled.
type ownEmergency struct {
	group *group
	// call and alert say that each is wanted, whether or not it has been had.
	call, alert bool
	// mayCall is false once the server has refused the call.
	mayCall    bool
	cancelling bool
	// cancelSent says that the server has the cancellation, and its receipt is awaited.
	cancelSent bool
	// inFlight says that a request awaits its response, and pause runs after one failed.
	inFlight bool
	pause    clock.Timer

	announced  bool
	announce   clock.Timer
	receivedBy settings.ID
	silent     bool
	// unplaced says that the alert went out with no position.
	unplaced bool
}

func (o *ownEmergency) stop() {
	o.pause.Stop()
	o.announce.Stop()
}

func (c *Client) silent() bool { return c.own != nil && c.own.silent }

// breakSilence ends a silent emergency's silence, since the crew has chosen to speak.
func (c *Client) breakSilence() {
	if c.own != nil {
		c.own.silent = false
	}
}

// pursues reports whether an emergency call on g is wanted and not yet granted.
func (c *Client) pursues(g *group) bool {
	o := c.own
	return o != nil && o.group == g && o.call && !o.cancelling && g.states.MEGC != report.EmergencyGranted
}

// priorityGroup is where a priority call goes: the talk group, unless the
// profile dedicates others (TS 24.379 6.2.8.1.8).
func (c *Client) priorityGroup(dedicated []settings.ID) *group {
	if !slices.Contains(dedicated, c.talkGroup().ID) {
		for _, id := range dedicated {
			if g := c.group(id); g != nil {
				return g
			}
		}
	}
	return c.talkGroup()
}

// raiseEmergency ends the hold of the emergency button. Raised again, the alert
// goes out again and the microphone opens again.
func (c *Client) raiseEmergency() {
	g := c.priorityGroup(c.user.EmergencyGroups)
	call := g.EmergencyCalls && c.user.MayCallEmergency(g.ID)
	alert := g.EmergencyAlerts && c.user.May(settings.EmergencyAlert)
	if !call && !alert {
		c.emit(report.OwnEmergencyRefused, g, "neither a call nor an alert is allowed")
		if !c.Settings.Emergency.Silent {
			c.sound(route.DeniedTone)
		}
		return
	}
	if c.own == nil {
		c.own = &ownEmergency{group: g}
	}
	o := c.own
	if k := o.group.call; o.cancelling && o.inFlight && k != nil && k.outcome != nil {
		k.giveUpAfter(silenceLimit) // the cancellation's repeats end up 16 s apart
	}
	o.call, o.mayCall, o.alert, o.cancelling, o.cancelSent = call, call, alert, false, false
	o.announced, o.silent = false, c.Settings.Emergency.Silent
	c.yieldToEmergency(true)
	if alert || c.pursues(g) {
		o.receivedBy = "" // something goes out, and its delivery is reported afresh
	}
	o.pause.Stop()
	c.states.Set = true
	if !o.inFlight {
		c.states.AlertStands(false)
	}
	c.Clock.Start(&o.announce, storageWait, c.announceEmergency)
	c.stored = saved.Emergency{}

	if c.talk != nil && c.talk.group != g {
		c.stopTalking(report.TalkRevoked, "an emergency was raised on another group")
	}
	if open := c.Settings.Emergency.OpenMicrophone; open > 0 {
		c.Clock.Start(&c.panel.openMicrophone, open, c.finishTalking)
	}
	if c.panel.wantsToTalk() {
		c.startTalking()
		c.hold() // a press that was waiting in the queue kept nothing
	}
	if !c.registration.registered && c.registration.renew.Running() {
		c.register()
	}
	c.pursueEmergency()
}

func (c *Client) announceEmergency() {
	o := c.own
	o.announce.Stop()
	o.announced = true
	c.sound(route.RaisedTone)
	c.emit(report.OwnEmergencyRaised, o.group, "")
	if o.receivedBy != "" {
		c.announceReceipt()
	}
}

func (c *Client) announceReceipt() {
	c.sound(route.ReceivedTone)
	c.emit(report.OwnEmergencyReceived, c.own.group, c.own.receivedBy.Name())
}

func (c *Client) takeDeliveryReport(to settings.ID) {
	if o := c.own; o != nil && o.receivedBy == "" {
		o.receivedBy = to
		if o.announced {
			c.announceReceipt()
		}
	}
}

// pursueEmergency sends the next request that the emergency needs, if any.
func (c *Client) pursueEmergency() {
	o := c.own
	if o == nil || o.inFlight || o.pause.Running() || !c.registration.registered {
		return
	}
	switch {
	case o.cancelling:
		c.sendCancellation()
	case c.pursues(o.group):
		c.sendEmergencyCall()
	case o.alert && c.states.MEA == report.NoAlert:
		c.sendAlert()
	}
}

// attempt marks a request as on its way. What it returns takes the response, and
// tells settle whether that is the server's last word.
func (o *ownEmergency) attempt(c *Client, settle func(response signal.Response, final bool)) func(signal.Response) {
	o.inFlight = true
	return func(response signal.Response) {
		o.inFlight = false
		if c.closed {
			return
		}
		if response.Status.Transient() {
			c.backOff(&o.pause)
		}
		settle(response, !response.Status.Transient())
	}
}

func (c *Client) sendEmergencyCall() {
	o, g := c.own, c.own.group
	outcome := o.attempt(c, func(response signal.Response, final bool) {
		info := response.Params()
		if response.Status.Success() {
			c.states.Accepted(&g.states, info)
			if info.Alert == body.False {
				c.repeatAlert() // the server does not have one that it acknowledged
			}
		} else {
			c.states.Refused(&g.states, info)
		}
		if final && !response.Status.Success() {
			o.call, o.mayCall = false, false
			c.allowRetry(g)
			c.emit(report.OwnEmergencyRefused, g, "the call got "+response.Reason())
		}
	})
	if g.call != nil && !g.call.up {
		g.call.abandon()
	}
	info := c.states.Call(&g.states, o.alert)
	info.WantsDeliveryReport = true
	if info.Alert == body.True {
		o.unplaced = c.fix == nil
	}
	c.request(g, info, outcome)
}

// sendAlert sends the alert by itself: when it did not get through with the
// call, or there is none.
func (c *Client) sendAlert() {
	o := c.own
	info := c.states.Alert()
	info.WantsDeliveryReport, o.unplaced = true, c.fix == nil
	c.message(o.group, info, o.attempt(c, func(response signal.Response, final bool) {
		c.states.AlertStands(response.Status.Success())
		if final && !response.Status.Success() {
			o.alert = false
			c.emit(report.OwnEmergencyRefused, o.group, "the alert got "+response.Reason())
			if !o.call {
				c.sound(route.DeniedTone)
			}
		}
	}))
}

func (c *Client) message(g *group, info body.Info, done func(signal.Response)) {
	c.Agent.Send(c.Server, signal.Request{Method: signal.Message, Content: c.about(g, info)}, done)
}

// takeReceipt takes the server's word on our own alert, from a receipt or an INFO.
func (c *Client) takeReceipt(info body.Info) {
	switch o := c.own; {
	case o == nil:
	case info.Alert == body.True && c.states.MEA == report.AlertConfirmPending:
		c.states.AlertStands(true)
	case info.Alert == body.False && c.states.MEA == report.AlertCancelPending:
		c.states.AlertStands(false)
		if o.cancelSent {
			o.pause.Stop()
		}
	case info.Alert == body.False && info.AlertReceived == body.Absent:
		o.alert = false
		c.states.AlertStands(false)
	}
}
