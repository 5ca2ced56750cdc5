package controlling

import (
	"cmp"
	"errors"
	"slices"

	"edged/engine/internal/saved"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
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

// vouchesFor returns the name under which a trunk's news of a user is taken.
// Another domain's group below ours cannot speak for a user of ours, or of another
// peer. No emergency may be lost, so such news counts as the group's own.
func (t *trunk) vouchesFor(user settings.ID) settings.ID {
	f := t.call.f
	believed := t == t.call.above || t.peer.Domain == f.Settings.Domain || user.Domain() == t.peer.Domain
	if !believed && (user.Domain() == f.Settings.Domain || f.Peers.Home(user) != nil) {
		return t.far
	}
	return user
}

// raiserMeant returns whose incident a trunk's cancellation is about. A dispatcher
// beyond it may cancel what one of our users really raised.
func (g *group) raiserMeant(t *trunk, kind saved.IncidentKind, info *body.Info) settings.ID {
	if i := g.findIncident(func(i *incident) bool { return info.Incident != "" && i.id == info.Incident }); i != nil {
		return i.user
	}
	named := cmp.Or(info.OriginatedBy, info.CallingUser, t.far)
	if g.incidentOf(kind, named) != nil {
		return named
	}
	return t.vouchesFor(named)
}
