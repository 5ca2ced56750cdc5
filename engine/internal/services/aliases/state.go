package aliases

import (
	"maps"
	"slices"

	"edged/engine/internal/saved"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// Save adds who holds what to state. A claim that only passes through is left to
// the gateway that it comes from.
func (r *Registry) Save(state *saved.Gateway) {
	state.Aliases = map[settings.ID]settings.ID{}
	for _, h := range r.holdings {
		switch {
		case h.status != body.Activated || h.claim != nil && h.leased:
		case h.claim != nil:
			state.AliasClaims = append(state.AliasClaims, saved.AliasClaim{Alias: h.alias, User: h.user, Peer: h.claim.owner})
		case h.leased:
			state.LeasedAliases = append(state.LeasedAliases, h.alias)
			fallthrough
		default:
			state.Aliases[h.alias] = h.user
		}
	}
}

// Restore brings back what was saved, as far as the settings still allow it.
func (r *Registry) Restore(state *saved.Gateway) {
	for _, id := range slices.Sorted(maps.Keys(state.Aliases)) {
		h := &holding{user: state.Aliases[id], alias: id, status: body.Activated}
		if r.holdings = append(r.holdings, h); slices.Contains(state.LeasedAliases, id) {
			r.lend(h)
		}
	}
	for _, entry := range state.AliasClaims {
		h := &holding{user: entry.User, alias: entry.Alias, status: body.Activated}
		h.claim = &claim{r: r, h: h, owner: entry.Peer}
		r.holdings = append(r.holdings, h)
		r.env.Clock.Start(&h.claim.timer, renewalRetry, h.claim.renew)
	}
	r.Reconfigure()
}
