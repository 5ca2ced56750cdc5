package participating

import (
	"slices"

	"edged/engine/internal/peers"
	"edged/engine/internal/services"
	"edged/engine/internal/services/aliases"
	"edged/engine/internal/services/location"
	"edged/engine/internal/services/private"
	"edged/engine/internal/services/requests"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// Services are the machines of all that is not a group call.
type Services struct {
	env      *services.Env
	Private  *private.Calls
	Aliases  *aliases.Registry
	Location *location.Tracker
}

func (f *Function) startServices() {
	f.env = &services.Env{Home: home{f}, Clock: f.Clock, Settings: f.Settings, Random: f.Random, Emit: f.Emit}
	f.Private = &private.Calls{Env: f.env, Plane: f.Plane, FreePort: f.FreePort}
	f.Location = location.New(f.env)
	f.Aliases = aliases.New(f.env, func(user settings.ID) {
		if a := f.byID[user]; a != nil {
			for _, w := range a.watchers {
				if watch, ok := w.(aliasWatch); ok {
					watch.Changed()
				}
			}
		}
		f.Changed()
	})
}

// aliasWatch marks a subscription to a user's aliases among those to its affiliations.
type aliasWatch struct{ signal.Subscription }

// serviceInvited takes an INVITE for a call between two users.
func (f *Function) serviceInvited(request *signal.Request, session signal.Incoming) {
	if from, ok := f.partyOf(request); ok {
		f.Private.Invited(from, request, session)
	} else {
		session.Respond(notYours())
	}
}

func isForService(request *signal.Request) bool {
	return request.Method == signal.Message && (requests.Takes(request.Params()) || location.Takes(request))
}

func (f *Function) serviceRequested(request *signal.Request) signal.Response {
	switch from, ok := f.partyOf(request); {
	case !ok:
		return notYours()
	case requests.Takes(request.Params()):
		return requests.Pass(f.env, from, request)
	default:
		return f.Location.Message(from, request)
	}
}

// partyOf returns who a request is from. A peer speaks for its own domain and, if
// our standing link leads to it, for the domains beyond it. It never speaks for a
// user who is registered here.
func (f *Function) partyOf(request *signal.Request) (services.Party, bool) {
	if a := f.byID[request.User]; a != nil {
		return f.sender(a, request).party(), true
	}
	peer, user := f.Peers.Sender(request), request.Params().CallingUser
	if a := f.byID[user]; peer == nil || user == "" || a != nil && len(a.devices) > 0 {
		return services.Party{}, false
	}
	beyond := user.Domain() != f.Settings.Domain && f.Peers.Home(user) == nil && slices.Contains(f.linkedPeers(true), peer)
	return f.partyAt(peer, user), user.Domain() == peer.Domain || beyond
}

func (d *device) party() services.Party {
	return services.Party{ID: d.account.ID, Profile: d.account.User, Target: d.target, Address: d.LocalAddress(), Manual: d.manual}
}

func (f *Function) partyAt(peer *peers.Peer, user settings.ID) services.Party {
	return services.Party{ID: user, Profile: f.Settings.User(user), Peer: peer, Target: peer.Target(), Address: peer.LocalAddress()}
}

// linkedPeers lists the far ends of the standing links that are up: ours alone, or
// also those that come to us.
func (f *Function) linkedPeers(oursAlone bool) (linked []*peers.Peer) {
	for _, g := range f.Controlling.Groups() {
		var names []string
		if g.Link != nil && g.Link.Up {
			names = append(names, g.Link.Peer)
		}
		if !oursAlone {
			names = append(names, g.Linked...)
		}
		for _, name := range names {
			if peer := f.Peers.Named(name); peer != nil && !slices.Contains(linked, peer) {
				linked = append(linked, peer)
			}
		}
	}
	return linked
}

// cutBy returns whether new settings would cut a party off.
func cutBy(next *settings.Gateway) func(*services.Party) bool {
	return func(p *services.Party) bool {
		if p.Peer != nil {
			return p.Peer.Replaced || p.Peer.ChangedIn(next)
		}
		user := next.User(p.ID)
		return user == nil || user.Password != p.Profile.Password
	}
}

// Interrupts says which emergency private call new settings would cut off, or "".
func (f *Function) Interrupts(next *settings.Gateway) string { return f.Private.Emergency(cutBy(next)) }

// AliasOf returns a functional alias that a user holds, or "".
func (f *Function) AliasOf(user settings.ID) settings.ID { return f.Aliases.Of(user, "") }

func (f *Function) publishAliases(a *account, request *signal.Request) signal.Response {
	wanted := request.Presence.Aliases
	if request.Expires == signal.ExpiresIn(0) {
		wanted = new(body.Aliases)
	}
	response := f.Aliases.Publish(a.ID, request.Presence.PublicationID, wanted)
	if response.Status.Success() {
		response.Expires, response.EntityTag = request.Expires, f.token()
	}
	return response
}

// greet sets up a device that has started afresh, once it has been answered.
func (d *device) greet() { d.f.Clock.Soon(func() { d.f.Location.Greet(d.party()) }) }

// home is the Function as the services see it.
type home struct{ f *Function }

func (h home) Reach(user settings.ID, path []string) (parties []services.Party) {
	f := h.f
	if a := f.byID[user]; a != nil && len(a.devices) > 0 {
		for _, d := range a.devices {
			parties = append(parties, d.party())
		}
		return parties
	}
	candidates := slices.DeleteFunc(f.linkedPeers(false), func(p *peers.Peer) bool { return p.Domain != user.Domain() })
	if user.Domain() != f.Settings.Domain {
		if peer := f.Peers.Home(user); peer == nil {
			candidates = f.linkedPeers(true)
		} else if !slices.Contains(candidates, peer) {
			candidates = append(candidates, peer)
		}
	}
	for _, peer := range candidates {
		if peer.Reachable() && !slices.Contains(path, peer.Name) {
			parties = append(parties, f.partyAt(peer, user))
		}
	}
	return parties
}

func (h home) Resolve(called settings.ID, isAlias bool, path []string) []services.Party {
	holder, known := h.f.Aliases.Holder(called)
	if holder != "" {
		return h.Reach(holder, path)
	}
	parties := h.Reach(called, path)
	for i := range parties {
		parties[i].IsAlias = parties[i].Peer != nil && (isAlias || known)
	}
	return parties
}

func (h home) AliasOf(user, wanted settings.ID) settings.ID { return h.f.Aliases.Of(user, wanted) }

func (h home) IsAffiliated(user, group settings.ID) bool {
	a := h.f.byID[user]
	return a != nil && a.isIn(group)
}

func (h home) Invite(to signal.Target, request signal.Request, handler signal.SessionHandler) signal.Session {
	return h.f.Agent.Invite(to, request, handler)
}

func (h home) Send(to signal.Target, request signal.Request, done func(signal.Response)) {
	h.f.Agent.Send(to, request, done)
}
