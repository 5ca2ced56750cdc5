package client

import (
	"errors"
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

// redialPause is the gap between two tries, in which the other user can call in.
const redialPause = 5 * time.Second

// redial is an emergency private call that the crew has raised. It is made again
// whenever it fails or is broken off, until somebody ends it or its time is up.
type redial struct {
	dial Dial
	// call is the present try, or nil.
	call         *privateCall
	pause, limit clock.Timer
	// failures counts the tries since the call was last up.
	failures int
}

// pursueCall takes p, which is nil if it has yet to be made, for such a call.
func (c *Client) pursueCall(p *privateCall, d Dial) {
	c.stopRedialling()
	d.Type, d.Emergency = report.Private, true
	if len(d.To) > 1 {
		d.Type = report.FirstToAnswer
	}
	c.redial, c.servicesChanged = &redial{dial: d, call: p}, true
	c.Clock.Start(&c.redial.limit, c.Settings.Emergency.TimeLimit, c.giveUpRedialling)
}

func (c *Client) giveUpRedialling() {
	r := c.redial
	if c.stopRedialling(); r.call == nil {
		c.sound(route.DeniedTone)
		c.emit(report.OwnEmergencyRefused, nil, "the private call reached nobody within the time limit")
	}
}

func (c *Client) stopRedialling() {
	if r := c.redial; r != nil {
		r.pause.Stop()
		r.limit.Stop()
		c.redial, c.servicesChanged = nil, true
	}
}

func (c *Client) keepRedialling() {
	r := c.redial
	if r == nil || r.pause.Running() || c.private != nil && !c.private.heard() {
		return
	}
	if c.dial(r.dial) == nil {
		r.call = c.private
	} else {
		c.backOff(&r.pause)
	}
}

// callConnected takes any call with the wanted user for the one that was wanted.
func (c *Client) callConnected(p *privateCall) {
	switch r := c.redial; {
	case r == nil:
	case r.call == p:
		r.failures = 0
	case slices.Contains(r.dial.To, p.with[0]) || slices.Contains(r.dial.To, p.alias):
		c.stopRedialling()
	}
}

// callEnded reports whether the crew already knows that the call is failing.
func (c *Client) callEnded(p *privateCall) (known bool) {
	r := c.redial
	if r == nil || r.call != p {
		return false
	}
	if !p.broken {
		c.stopRedialling()
		return false
	}
	r.call = nil
	r.failures++
	c.Clock.Start(&r.pause, redialPause, func() {})
	return r.failures > 1
}

// breakOff ends the call for a cause that another try may not meet.
func (p *privateCall) breakOff(why string) {
	p.broken = true
	p.c.endPrivate("", why)
}

// doubt ends the call if the server no longer has it.
func (p *privateCall) doubt() {
	if p.state == report.InCall {
		p.session.Modify(signal.Request{Method: signal.Update}, nil)
	}
}

func (c *Client) savedRedial() *saved.PrivateEmergency {
	if c.redial == nil {
		return nil
	}
	return &saved.PrivateEmergency{User: c.user.ID, To: c.redial.dial.To, ToAlias: c.redial.dial.ToAlias}
}

// restoreRedial calls again with floor control, so that the microphone stays shut.
func (c *Client) restoreRedial(state *saved.PrivateEmergency) {
	if state != nil && state.User == c.user.ID {
		c.pursueCall(nil, Dial{To: state.To, ToAlias: state.ToAlias})
	}
}

// SetCallEmergency upgrades the private call to an emergency, or cancels that.
func (c *Client) SetCallEmergency(on bool) error {
	p := c.private
	switch {
	case !on && c.redial != nil && (p == nil || p.state == report.Calling):
		return c.HangUp()
	case !c.engaged() || p.state != report.InCall:
		return errNoCall
	case p.states.Pending():
		return errors.New("the last change is still on its way")
	case on == p.states.Urgent():
		return nil
	}
	var info body.Info
	if on {
		info = p.states.Call(c.user.May(settings.EmergencyAlert))
		c.pursueCall(p, Dial{To: p.with, FullDuplex: p.duplex()})
	} else {
		info = p.states.Cancel()
		c.stopRedialling()
	}
	p.session.Modify(p.request(info), func(response signal.Response) {
		p.states.Answered(response.Status.Success(), response.Params())
		if !response.Status.Success() {
			if !response.Status.Transient() {
				c.stopRedialling()
			}
			c.sound(route.DeniedTone)
			c.emit(report.OwnEmergencyRefused, nil, "the private call got "+response.Reason())
			return
		}
		c.sound(map[bool]route.Tone{true: route.ReceivedTone, false: route.CancelledTone}[on])
		p.Renegotiated(response.Media)
	})
	return nil
}

// parting is the body of a BYE. It says when an emergency call was broken off, so
// that the other user's client can make it again.
func (p *privateCall) parting(reason body.ReleaseReason, why string) signal.Content {
	if p.broken && p.states.Urgent() {
		return signal.BrokenOff(why)
	}
	return signal.Because(reason)
}
