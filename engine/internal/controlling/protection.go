package controlling

import (
	"errors"
	"slices"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/sdp"
	"edged/engine/settings"
)

var errInClear = errors.New("the group requires protection")

// protected reports whether the group's speech may not travel in clear. A
// temporary group takes that from any constituent here.
func (g *group) protected() bool {
	return g.RequireProtection || slices.ContainsFunc(g.Constituents, func(id settings.ID) bool {
		local := g.f.byID[id]
		return local != nil && local.RequireProtection
	})
}

// exposedBy reports whether media on these terms would be in clear against the group's rule.
func (g *group) exposedBy(terms sdp.Terms) bool { return !terms.Protected && g.protected() }

// wouldExpose reports whether the visit is from a protected temporary group of
// ours, whose speech g would pass on in clear.
func (g *group) wouldExpose(visit *Visit) bool {
	return visit.Peer.Name == signal.Self && !g.RequireProtection && g.f.wholeOf(g.ID, (*group).protected) != nil
}

func needsProtection() *signal.Response {
	return new(signal.Refusal(signal.NotAcceptableHere, signal.Warning{Text: errInClear.Error() + ": SRTP, with its keys inside TLS"}))
}
