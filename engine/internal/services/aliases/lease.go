package aliases

import (
	"cmp"

	"edged/engine/internal/services"
	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// This file takes peers' claims for their users.

const (
	// leaseTime is how long an alias stays with a user whose gateway has gone silent.
	leaseTime = 3 * renewal
	// maxHoldings bounds what peers can have this gateway remember.
	maxHoldings = 4096
)

// Takes reports whether a peer's request is a claim.
func Takes(request *signal.Request) bool {
	return request.Method == signal.Publish && request.Presence != nil && request.Presence.Aliases != nil
}

// Claimed answers a peer's PUBLISH, which is about one user and one alias. A claim
// to an alias that is not ours is passed on, if it comes from another edged.
func (r *Registry) Claimed(from services.Party, request *signal.Request) signal.Response {
	info, wanted := request.Params(), request.Presence.Aliases
	id, path, renews := cmp.Or(info.RequestURI, request.Presence.User), services.Path(&from, &info), len(info.LinkPath) > 0
	switch {
	case request.Expires == signal.ExpiresIn(0) || len(wanted.List) == 0:
		r.giveUp(from.ID, id, "given up")
		return signal.Response{Status: signal.OK}
	case r.env.Looped(path):
		return signal.Refusal(signal.LoopDetected)
	case r.own(id) == nil && !renews:
		return services.Forbidden(signal.MayNotHoldAlias)
	case len(r.holdings) >= maxHoldings && r.holdingOf(from.ID, id) == nil:
		return signal.Response{Status: signal.ServerError, RetryAfter: renewal}
	}
	response := r.admit(from.ID, id, path)
	if !response.Status.Success() {
		return response
	}
	if h := r.activate(from.ID, id, wanted.TakeOver, path); renews {
		r.lend(h)
		r.changed(h.user)
	}
	return response
}

func (r *Registry) lend(h *holding) {
	h.leased = true
	r.env.Clock.Start(&h.lease, leaseTime, func() { r.giveUp(h.user, h.alias, "its gateway went silent") })
}

func (h *holding) endLease() {
	h.leased = false
	h.lease.Stop()
}

// Watched takes a peer's subscription to what has come of its claim.
func (r *Registry) Watched(user, id settings.ID, subscription signal.Subscription) {
	h := r.holdingOf(user, id)
	if h == nil {
		subscription.Reject(services.Forbidden(signal.MayNotHoldAlias))
		return
	}
	if h.watcher != nil {
		h.watcher.End()
	}
	h.watcher = subscription
	subscription.Accept(signal.Forever, func() signal.Content {
		content := r.describe(func(other *holding) bool { return other == h })
		content.Presence.User, content.Presence.Aliases.ClientID = id, string(user)
		return content
	}, func() {
		if h.watcher == subscription {
			h.watcher = nil
		}
	})
}
