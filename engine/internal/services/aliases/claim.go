package aliases

import (
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/services"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

const (
	// activationWait is how long the peers have to decide.
	activationWait = 15 * time.Second
	// The owner may restart, or free the alias during an outage, so a claim is made
	// again and again.
	renewal, renewalRetry = time.Minute, 5 * time.Second
)

// claim seeks an alias at the peer that owns it, and then keeps it. With the link
// down the holder stays, since nobody here can be told otherwise.
type claim struct {
	r    *Registry
	h    *holding
	path []string
	// owner names the peer that is being asked, or that has granted it.
	owner   string
	watch   signal.Watch
	timer   clock.Timer
	stopped bool
}

func (r *Registry) startClaim(h *holding, takeOver bool, path []string) {
	c := &claim{r: r, h: h, path: path}
	h.claim = c
	r.set(h, body.Activating, "")
	r.env.Clock.Start(&c.timer, activationWait, func() {
		c.withdraw()
		c.lose("", "its gateway does not answer")
	})
	c.try(r.env.Reach(h.alias, path), takeOver, signal.Refusal(signal.TemporarilyUnavailable))
}

// try asks one peer at a time, so that no two grant it.
func (c *claim) try(peers []services.Party, takeOver bool, best signal.Response) {
	if len(peers) == 0 {
		c.lose("", best.Reason())
		return
	}
	c.owner = peers[0].Peer.Name
	c.publish(&peers[0], takeOver, func(refusal signal.Response) { c.try(peers[1:], takeOver, services.MoreTelling(best, refusal)) })
}

func (c *claim) renew() {
	retry := func() { c.r.env.Clock.Start(&c.timer, renewalRetry, c.renew) }
	owner, reachable := c.r.env.AtPeer(c.owner, c.h.alias)
	if !reachable {
		retry()
		return
	}
	c.publish(&owner, false, func(refusal signal.Response) {
		if refusal.Status.Transient() {
			retry()
		} else {
			c.lose("", refusal.Reason())
		}
	})
}

// publish asks for the alias, and then watches for the outcome.
func (c *claim) publish(owner *services.Party, takeOver bool, refused func(signal.Response)) {
	request := c.request(signal.Publish, owner)
	request.Presence = c.presence(body.Aliases{List: []body.Alias{{ID: c.h.alias}}, TakeOver: takeOver})
	c.r.env.Send(owner.Target, request, func(response signal.Response) {
		switch {
		case c.stopped:
		case !response.Status.Success():
			refused(response)
		default:
			c.endWatch()
			subscribe := c.request(signal.Subscribe, owner)
			subscribe.Info.AliasStatus = true
			c.watch = c.r.env.Subscribe(owner.Target, subscribe, c)
		}
	})
}

func (c *claim) request(method signal.Method, owner *services.Party) signal.Request {
	info := &body.Info{RequestURI: c.h.alias, CallingUser: c.h.user, LinkPath: append(slices.Clone(c.path), c.r.env.Settings.Name)}
	return signal.Request{Method: method, To: owner.ID, Event: signal.PresenceEvent, Expires: signal.ExpiresIn(signal.Forever), Content: signal.Content{Info: info}}
}

// presence is in the form that servers exchange: about the alias, with the user as its tuple.
func (c *claim) presence(aliases body.Aliases) *body.Presence {
	aliases.ClientID = string(c.h.user)
	return &body.Presence{User: c.h.alias, Aliases: &aliases}
}

func (c *claim) Notified(content signal.Content) {
	if content.Presence == nil {
		return
	}
	switch status := content.Presence.Aliases.StatusOf(c.h.alias); status {
	case body.Activating:
		c.awaitRenewal()
	case body.Activated:
		if c.h.status != status {
			c.r.set(c.h, status, "")
		}
		c.awaitRenewal()
	case body.TakeOverPossible:
		c.lose(status, "")
	default:
		c.lose("", content.Params().Obstacle)
	}
}

func (c *claim) awaitRenewal() {
	if c.h.status == body.Activated {
		c.r.env.Clock.Start(&c.timer, renewal, c.renew)
	}
}

func (c *claim) Lapsed() {
	if c.watch = nil; c.h.status == body.Activated {
		c.r.env.Clock.Start(&c.timer, renewalRetry, c.renew)
	}
}

func (c *claim) lose(status body.AliasStatus, obstacle string) {
	c.stop()
	c.h.claim = nil
	c.r.set(c.h, status, obstacle)
}

// withdraw is sent once. If it is lost, the owner's lease runs out.
func (c *claim) withdraw() {
	if owner, reachable := c.r.env.AtPeer(c.owner, c.h.alias); reachable {
		request := c.request(signal.Publish, &owner)
		request.Expires, request.Presence = signal.ExpiresIn(0), c.presence(body.Aliases{})
		c.r.env.Send(owner.Target, request, nil)
	}
	c.stop()
}

func (c *claim) hasOwner() bool {
	return slices.ContainsFunc(c.r.env.Settings.Peers, func(p settings.Peer) bool { return p.Name == c.owner })
}

func (c *claim) stop() {
	c.stopped = true
	c.timer.Stop()
	c.endWatch()
}

func (c *claim) endWatch() {
	if c.watch != nil {
		c.watch.End()
		c.watch = nil
	}
}
