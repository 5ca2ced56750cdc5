package node

import (
	"edged/engine/internal/services/requests"
	"edged/engine/report"
	"edged/engine/settings"
)

// EndPrivateCall ends a call between two users, as an administrator's action.
func (g *Gateway) EndPrivateCall(id string) error { return g.participating.Private.End(id) }

// Locate asks where a user is now, and calls done once with the outcome.
func (g *Gateway) Locate(user settings.ID, done func(report.Position, error)) {
	g.participating.Location.Locate(user, done)
}

// Ask sends a request for a user, or for the gateway if as is empty, and calls done
// once with the outcome.
func (g *Gateway) Ask(as settings.ID, ask requests.Ask, done func(error)) {
	g.participating.Requests.Make(as, ask, done)
}

// SetAlias activates or gives up a user's functional alias, and calls done once
// with the outcome.
func (g *Gateway) SetAlias(user, alias settings.ID, on, takeOver bool, done func(error)) {
	g.participating.AssignAlias(user, alias, on, takeOver, done)
}
