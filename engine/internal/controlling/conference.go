package controlling

import (
	"slices"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// watcher is a subscription to who is in a call (RFC 4575, TS 24.379 10.1.3).
type watcher struct {
	user         settings.ID
	subscription signal.Subscription
	version      uint32
	// pending gathers all the changes of one event into one NOTIFY.
	pending clock.Timer
}

// maxWatchersPerUser is room for each of a user's devices to subscribe twice.
const maxWatchersPerUser = 16

// Watch answers a SUBSCRIBE to the conference event package.
func (f *Function) Watch(user *settings.User, request signal.Request, subscription signal.Subscription) {
	c := f.callNamed(request.Resource)
	if g := f.groupOf(&request); c == nil && g.live() && !isCallIdentity(request.Resource) {
		c = g.call
	}
	switch {
	case c == nil:
		subscription.Reject(signal.Refusal(signal.NotFound, signal.NoSuchCall))
	case c.broadcast:
		subscription.Reject(signal.Refusal(signal.TemporarilyUnavailable, signal.NoBroadcastSubscription))
	case !c.group.ConferenceState || !c.has(user.ID) || c.watchersOf(user.ID) >= maxWatchersPerUser:
		subscription.Reject(signal.Refusal(signal.Forbidden, signal.NoConferenceEvents))
	default:
		w := &watcher{user: user.ID, subscription: subscription}
		c.watchers = append(c.watchers, w)
		subscription.Accept(signal.Forever, func() signal.Content { return c.conference(w) }, func() { c.dropWatcher(w) })
	}
}

func (c *call) watchersOf(user settings.ID) (n int) {
	for _, w := range c.watchers {
		if w.user == user {
			n++
		}
	}
	return n
}

func (c *call) dropWatcher(w *watcher) {
	w.pending.Stop()
	c.watchers = slices.DeleteFunc(c.watchers, func(other *watcher) bool { return other == w })
}

// participantsChanged notifies the watchers, and ends the watch of a user who has left.
func (c *call) participantsChanged() {
	for _, w := range c.watchers {
		c.f.Clock.Start(&w.pending, 0, func() {
			switch {
			case c.over:
			case c.has(w.user):
				w.subscription.Changed()
			default:
				w.subscription.End()
				c.dropWatcher(w)
			}
		})
	}
}

func (c *call) conference(w *watcher) signal.Content {
	w.version++
	state := &body.Conference{Group: c.group.ID, Version: w.version}
	for _, user := range c.usersIn(joined) {
		entry := body.ConferenceUser{User: user}
		for _, l := range c.legs {
			if l.member.User == user && l.state == joined {
				entry.Endpoints = append(entry.Endpoints, body.Endpoint{URI: l.device.Target().URI, Status: body.Connected})
			}
		}
		state.Users = append(state.Users, entry)
	}
	return signal.Content{Info: &body.Info{RequestURI: w.user, CallingGroup: c.group.ID}, Conference: state}
}
