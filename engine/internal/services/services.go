// Package services is what the services beyond group calls have in common: who
// asks, and how a user is reached, here or beyond a peer. Each service is a small
// machine in a package below this one, and the participating function is their Home.
package services

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"

	"edged/engine/internal/clock"
	"edged/engine/internal/peers"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// Party is one way to a user: a device of its own, or a peer.
type Party struct {
	// ID is the user or, if IsAlias, a functional alias that a peer may know.
	ID      settings.ID
	IsAlias bool
	// Profile is nil for a user whom the settings do not have.
	Profile *settings.User
	// Peer is nil for a device of ours.
	Peer   *peers.Peer
	Target signal.Target
	// Address is ours, as the party reaches it.
	Address netip.Addr
	// Manual says that the device has asked to answer by hand.
	Manual bool
}

// May reports whether the user has a permission. Beyond a peer, one that is not
// a default needs that peer's own allowance too: a peer's word is not enough to
// open a microphone.
func (p *Party) May(permission settings.Permission) bool {
	usual := settings.DefaultUser(p.ID)
	if p.Profile != nil && !p.Profile.May(permission) {
		return false
	}
	return p.Peer == nil || usual.May(permission) || slices.Contains(p.Peer.Allow, permission)
}

// Home knows where users are.
type Home interface {
	// Reach lists a user's devices or, if it has none here, the peers that may
	// have it, leaving out those that path names.
	Reach(user settings.ID, path []string) []Party
	// Resolve is Reach for a user or a functional alias.
	Resolve(called settings.ID, isAlias bool, path []string) []Party
	// AtPeer returns a user as it is reached through one peer, and whether it can be.
	AtPeer(name string, user settings.ID) (Party, bool)
	// AliasOf returns wanted if the user holds it, and else any alias that it holds.
	AliasOf(user, wanted settings.ID) settings.ID
	IsAffiliated(user, group settings.ID) bool
	Invite(to signal.Target, request signal.Request, handler signal.SessionHandler) signal.Session
	Send(to signal.Target, request signal.Request, done func(signal.Response))
	Subscribe(to signal.Target, request signal.Request, handler signal.WatchHandler) signal.Watch
}

// Env is what every service works with.
type Env struct {
	Home
	Clock    *clock.Clock
	Settings *settings.Gateway
	Random   *rand.Rand
	Emit     func(report.Event)
}

// Self is the gateway, as the sender of its own requests.
func (e *Env) Self() *Party { return &Party{ID: e.Settings.Service()} }

// OwnGroup returns our name for a group that a party names: a peer may use its own
// name for one that ours has a standing link to.
func (e *Env) OwnGroup(from *Party, id settings.ID) settings.ID {
	if from.Peer != nil && e.Settings.Group(id) == nil {
		for i := range e.Settings.Groups {
			if g := &e.Settings.Groups[i]; slices.Contains(g.Links, settings.Link{Peer: from.Peer.Name, Group: id}) {
				return g.ID
			}
		}
	}
	return id
}

// maxHops is from one vehicle to another by way of two stations.
const maxHops = 3

// Path lists the gateways that a request has been through.
func Path(from *Party, info *body.Info) []string {
	switch {
	case from.Peer == nil:
		return nil
	case slices.Contains(info.LinkPath, from.Peer.Name):
		return info.LinkPath
	}
	return append(slices.Clone(info.LinkPath), from.Peer.Name)
}

// Looped reports whether a request has been here before, or has come too far.
func (e *Env) Looped(path []string) bool {
	return len(path) > maxHops || slices.Contains(path, e.Settings.Name)
}

// Onward returns info as it is passed on, with the identities that are proved.
func (e *Env) Onward(from, to *Party, info body.Info) *body.Info {
	path := Path(from, &info)
	info.CallingUser, info.RequestURI, info.CalledParty = from.ID, to.ID, to.ID
	info.AccessToken, info.ClientID, info.LinkPath, info.CallsAlias = "", "", nil, body.Absent
	if from.Peer == nil {
		info.Alias = e.AliasOf(from.ID, info.Alias)
	}
	if to.Peer != nil {
		info.LinkPath = append(slices.Clone(path), e.Settings.Name)
	}
	if to.IsAlias {
		info.CallsAlias = body.True
	}
	return &info
}

// Message sends content to every party. failed, which may be nil, gets the most
// telling refusal if none of them takes it.
func (e *Env) Message(from *Party, parties []Party, content signal.Content, failed func(signal.Response)) {
	waiting, best := len(parties), signal.Refusal(signal.TemporarilyUnavailable)
	for _, to := range parties {
		onward := signal.Content{Info: e.Onward(from, &to, content.Params()), Location: content.Location}
		e.Send(to.Target, signal.Request{Method: signal.Message, To: to.ID, Content: onward}, func(response signal.Response) {
			if response.Status.Success() {
				return
			}
			best = MoreTelling(best, response)
			if waiting--; waiting == 0 && failed != nil {
				failed(best)
			}
		})
	}
}

// MoreTelling picks the refusal that says more to whoever asked. A peer that does
// not have the user says least.
func MoreTelling(best, next signal.Response) signal.Response {
	absent := next.Status == signal.NotFound && !next.Warns(signal.NoSuchGroup) || next.Status == signal.LoopDetected || next.Status == signal.TemporarilyUnavailable && len(next.Warnings) == 0
	if absent || !next.Status.Forwardable() {
		return best
	}
	return signal.Response{Status: next.Status, Warnings: next.Warnings, RetryAfter: next.RetryAfter, Content: signal.Content{Info: next.Info}}
}

// Called returns whom a request is for: its list, or else the user in its info.
func Called(request *signal.Request) []settings.ID {
	if id := request.Params().RequestURI; len(request.Recipients) == 0 && id != "" {
		return []settings.ID{id}
	}
	return request.Recipients
}

// Unreachable is the refusal for a user to whom there is no way.
func (e *Env) Unreachable(user settings.ID) signal.Response {
	known := e.Settings.User(user) != nil || slices.ContainsFunc(e.Settings.Aliases, func(a settings.Alias) bool { return a.ID == user })
	if known || slices.ContainsFunc(e.Settings.Peers, func(p settings.Peer) bool { return p.Domain == user.Domain() }) {
		return signal.Refusal(signal.TemporarilyUnavailable)
	}
	return signal.Refusal(signal.NotFound, signal.UnknownUser)
}

// Forbidden is a 403.
func Forbidden(warning signal.Warning) signal.Response {
	return signal.Refusal(signal.Forbidden, warning)
}

// Names lists users for people.
func Names(ids []settings.ID) string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = id.Name()
	}
	return strings.Join(names, ", ")
}
