package client

import (
	"slices"
	"time"

	"edged/engine/internal/floor"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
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
	if c.private != nil {
		c.private.doubt()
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

// newsCrossing is how long a report of a group's whole state may trail newer news.
const newsCrossing = 5 * time.Second

// reconcile takes the whole state that comes with each renewal of the affiliations.
// It puts right whatever the client has missed, or has heard out of order.
func (c *Client) reconcile(g *group, state *body.GroupState) {
	if g == nil || state == nil || c.Clock.Now() < g.settledAt {
		return
	}
	c.takeLinkState(g, state.CutOff)
	g.alerts = slices.DeleteFunc(g.alerts, func(user settings.ID) bool { return !slices.Contains(state.Alerts, user) })
	if len(state.Emergency) == 0 {
		c.forgetEmergency(g)
	}
	if !state.Peril && g.states.MIGC != report.PerilRequested {
		g.states.Told(body.Info{Peril: body.False})
	}
	for _, user := range state.Emergency {
		if user != c.user.ID && !slices.Contains(g.raisers, user) {
			c.hear(g, body.Info{CallingUser: user, Emergency: body.True})
		}
	}
	for _, user := range state.Alerts {
		if user != c.user.ID && !slices.Contains(g.alerts, user) {
			c.hear(g, body.Info{CallingUser: user, Alert: body.True})
		}
	}
}
