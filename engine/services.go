package engine

import (
	"context"
	"slices"
	"time"

	"edged/engine/internal/client"
	"edged/engine/report"
	"edged/engine/settings"
)

type (
	// Dial describes a call to one user, or to the first of several who answers.
	Dial = client.Dial
	// Ask describes a request to another user's client.
	Ask = client.Ask
)

// Dial makes a private call. What becomes of it is in the snapshot and the events.
func (c *Client) Dial(d Dial) error {
	d.To = slices.Clone(d.To)
	return c.command(func() error { return c.node.Dial(d) })
}

// Answer answers the private call that is ringing.
func (c *Client) Answer() error { return c.command(c.node.Answer) }

// HangUp ends, declines or gives up the private call.
func (c *Client) HangUp() error { return c.command(c.node.HangUp) }

// SetCallEmergency upgrades the private call to an emergency, or cancels that.
func (c *Client) SetCallEmergency(on bool) error {
	return c.command(func() error { return c.node.SetCallEmergency(on) })
}

// Ask sends a request, timed now. Its outcome is in the snapshot and the events.
func (c *Client) Ask(a Ask) error {
	a.At = time.Now().UTC()
	return c.command(func() error { return c.node.Ask(a) })
}

// SetAlias activates or gives up a functional alias, with the outcome as for Ask.
func (c *Client) SetAlias(id settings.ID, on, takeOver bool) error {
	return c.command(func() error { return c.node.SetAlias(id, on, takeOver) })
}

// EndPrivateCall ends any call between two users, as an administrator's action.
func (g *Gateway) EndPrivateCall(id string) error {
	return g.command(func() error { return g.node.EndPrivateCall(id) })
}

// Locate asks a user's client where it is now. It takes ten seconds at most.
func (g *Gateway) Locate(ctx context.Context, user settings.ID) (report.Position, error) {
	found := make(chan report.Position, 1)
	err := g.await(ctx, func(done func(error)) {
		g.node.Locate(user, func(position report.Position, err error) {
			found <- position
			done(err)
		})
	})
	if err != nil {
		return report.Position{}, err
	}
	return <-found, nil
}

// AskAs sends a request with no cab: in a user's name and with its permissions, or
// in the gateway's own if user is empty. It returns the outcome, in 45 s at most.
func (g *Gateway) AskAs(ctx context.Context, user settings.ID, a Ask) error {
	a.At = time.Now().UTC()
	return g.await(ctx, func(done func(error)) { g.node.Ask(user, a, done) })
}

// SetAliasOf activates or gives up a functional alias for a registered user. It
// returns the outcome, in 15 s at most.
func (g *Gateway) SetAliasOf(ctx context.Context, user, alias settings.ID, on, takeOver bool) error {
	return g.await(ctx, func(done func(error)) { g.node.SetAlias(user, alias, on, takeOver, done) })
}
