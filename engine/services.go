package engine

import (
	"context"
	"slices"
	"time"

	"edged/engine/internal/client"
	"edged/engine/internal/loop"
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
	if err, ran := loop.Ask(g.loop, func() error { return g.node.EndPrivateCall(id) }); ran {
		return err
	}
	return errGatewayStopped
}

// Locate asks a user's client where it is now. It takes ten seconds at most.
func (g *Gateway) Locate(ctx context.Context, user settings.ID) (report.Position, error) {
	type outcome struct {
		position report.Position
		err      error
	}
	done := make(chan outcome, 1)
	_, ran := loop.Ask(g.loop, func() bool {
		g.node.Locate(user, func(position report.Position, err error) { done <- outcome{position, err} })
		return true
	})
	if !ran {
		return report.Position{}, errGatewayStopped
	}
	select {
	case result := <-done:
		return result.position, result.err
	case <-ctx.Done():
		return report.Position{}, ctx.Err()
	}
}
