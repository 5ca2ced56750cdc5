package client

import (
	"time"

	"edged/engine/internal/floor"
	"edged/engine/internal/signal"
	"edged/engine/report"
)

// A server that has crashed, or whose last word was lost, no longer has what the
// client believes it has. This file finds that out.

// floorSilence is how long a floor request goes unanswered before the call is doubted.
const floorSilence = time.Second

// doubtServer checks every dialog, and repeats an alert that nobody is known to have.
func (c *Client) doubtServer() {
	if c.standby != nil && c.standby.connected {
		c.standby.probe(func() {})
	}
	for _, g := range c.groups {
		if g.call != nil && g.call.up {
			g.call.link.probe(func() {})
		}
	}
	if c.own != nil && c.own.receivedBy == "" {
		c.repeatAlert()
	}
}

// repeatAlert has an alert that the server has acknowledged sent again.
func (c *Client) repeatAlert() {
	if o := c.own; !o.cancelling && !o.inFlight && c.states.MEA == report.AlertInitiated {
		c.states.AlertStands(false)
	}
}

// doubtUnlessAnswered follows a floor request. A press whose call turns out to
// be gone makes a new one, and keeps its speech.
func (k *call) doubtUnlessAnswered() {
	k.ignored = false
	k.c.Clock.Start(&k.doubt, floorSilence, func() {
		if k.floor.State() == floor.PendingRequest {
			k.link.probe(func() { k.ignored = k.floor.State() == floor.PendingRequest })
		}
	})
}

// probe ends the link if the server no longer has its dialog, and else calls alive.
func (l *link) probe(alive func()) {
	if l.probing {
		return
	}
	l.probing = true
	l.session.Modify(signal.Request{Method: signal.Update}, func(signal.Response) {
		l.probing = false
		alive()
	})
}
