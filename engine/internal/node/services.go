package node

import (
	"edged/engine/report"
	"edged/engine/settings"
)

// EndPrivateCall ends a call between two users, as an administrator's action.
func (g *Gateway) EndPrivateCall(id string) error { return g.participating.Private.End(id) }

// Locate asks where a user is now, and calls done once with the outcome.
func (g *Gateway) Locate(user settings.ID, done func(report.Position, error)) {
	g.participating.Location.Locate(user, done)
}
