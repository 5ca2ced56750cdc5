package participating

import (
	"slices"

	"edged/engine/internal/peers"
	"edged/engine/internal/services"
	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// This file finds users for the services, here and beyond peers.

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
	beyond := user.Domain() != f.Settings.Domain && f.Peers.Home(user) == nil && slices.Contains(f.Controlling.LinkedPeers(true), peer)
	return f.partyAt(peer, user), user.Domain() == peer.Domain || beyond
}

func (d *device) party() services.Party {
	return services.Party{ID: d.account.ID, Profile: d.account.User, Target: d.target, Address: d.LocalAddress(), Manual: d.manual}
}

func (f *Function) partyAt(peer *peers.Peer, user settings.ID) services.Party {
	return services.Party{ID: user, Profile: f.Settings.User(user), Peer: peer, Target: peer.Target(), Address: peer.LocalAddress()}
}

// peersFor lists the peers that may have a user who is not here. A domain that no
// peer serves may be beyond one of our standing links.
func (f *Function) peersFor(user settings.ID) []*peers.Peer {
	foreign, home := user.Domain() != f.Settings.Domain, f.Peers.Home(user)
	if foreign && home == nil {
		return f.Controlling.LinkedPeers(true)
	}
	list := slices.DeleteFunc(f.Controlling.LinkedPeers(false), func(p *peers.Peer) bool { return p.Domain != user.Domain() })
	if foreign && !slices.Contains(list, home) {
		list = append(list, home)
	}
	return list
}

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
	for _, peer := range f.peersFor(user) {
		if peer.Reachable() && !slices.Contains(path, peer.Name) {
			parties = append(parties, f.partyAt(peer, user))
		}
	}
	return parties
}

func (h home) AtPeer(name string, user settings.ID) (services.Party, bool) {
	if peer := h.f.Peers.Named(name); peer != nil && peer.Reachable() {
		return h.f.partyAt(peer, user), true
	}
	return services.Party{}, false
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

func (h home) Subscribe(to signal.Target, request signal.Request, handler signal.WatchHandler) signal.Watch {
	return h.f.Agent.Subscribe(to, request, handler)
}
