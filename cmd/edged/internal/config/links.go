package config

import (
	"fmt"
	"net/netip"
	"slices"

	"edged/board/document"
	"edged/engine/settings"
)

// links reads items that are {peer, group}, or a peer's name alone.
var links = form[settings.Group]{
	read: func(r *reader, n document.Node, g *settings.Group) {
		for _, item := range n.List() {
			switch link, ok := r.link(item, g.ID); {
			case !ok:
			case slices.Contains(g.Links, link):
				item.Fail(fmt.Sprintf("the link to %q is listed twice", link.Peer), "Remove one.")
			default:
				g.Links = append(g.Links, link)
			}
		}
	},
	write: func(_ *writer, g *settings.Group) value {
		items := list{}
		for _, link := range g.Links {
			items = append(items, object{{"peer", text(link.Peer)}, {"group", text(link.Group)}})
		}
		return items
	},
	paths: []string{"peer", "group"},
}

func (r *reader) link(n document.Node, own settings.ID) (settings.Link, bool) {
	name, far := n, n.Get("group")
	if n.IsMapping() {
		n.Keys("peer", "group")
		name = n.Get("peer")
	}
	p := r.linkedPeer(name)
	if p == nil {
		return settings.Link{}, false
	}
	link := settings.Link{Peer: p.Name, Group: settings.NewID(own.Name(), p.Domain)}
	if !far.Present() {
		return link, true
	}
	var ok bool
	if link.Group, ok = parseIDIn(p.Domain, far); ok && link.Group.Domain() != p.Domain {
		far.Fail(fmt.Sprintf("%s is not in %s, the domain of %q", far.Quoted(), p.Domain, p.Name), "Write the group's bare name, or correct the peer's domain.")
	}
	return link, ok
}

// linkedPeer returns the peer that n names, if it can be dialled.
func (r *reader) linkedPeer(n document.Node) *peer {
	var name string
	if n.Require("Name the peer to link to, such as peer: station.") {
		label.read(r, n, &name)
	}
	switch p := r.peer(name); {
	case !n.Present():
	case p == nil:
		var names []string
		for _, other := range r.config.Gateway.Peers {
			names = append(names, other.Name)
		}
		n.Fail("unknown peer "+n.Quoted(), document.Suggest(name, names)+" Or add it under peers.")
	case !p.node.Get("address").Present():
		n.Fail(n.Quoted()+" has no address to dial", "Give that peer an address, or put the link in its file so that it dials here.")
	default:
		return p
	}
	return nil
}

func (r *reader) checkTemporary(n document.Node, g *settings.Group) {
	constituents := n.Get("constituents")
	if !constituents.Present() {
		if g.Exclusive {
			n.Get("exclusive").Warn("has no effect on a group without constituents", "Remove it, or list the constituents.")
		}
		return
	}
	if len(constituents.List()) < 2 && !constituents.IsMapping() {
		constituents.Fail("a temporary group needs at least two", "List two or more groups, or remove the key.")
	}
	for _, name := range []string{"members", "links"} {
		if len(n.Get(name).List()) > 0 {
			n.Get(name).Fail("a temporary group has none of its own", "Remove "+name+", or remove constituents.")
		}
	}
	for _, item := range constituents.List() {
		switch part := r.group(item); {
		case part == nil:
		case len(part.Constituents) > 0:
			item.Fail(item.Quoted()+" is itself a temporary group", "List its constituents in its place.")
		case len(part.Links) > 0:
			item.Fail(item.Quoted()+" has a standing link, so it cannot be a constituent", "Merge the group at the link's far end, or remove the link.")
		}
	}
}

// checkUplink warns of a sip.listen that keeps a standing link from working.
func (r *reader) checkUplink(n document.Node) {
	listen := r.config.Gateway.SIP.Listen
	for _, g := range r.config.Gateway.Groups {
		for _, link := range g.Links {
			if trouble := uplinkTrouble(listen, r.peer(link.Peer).Address); trouble != "" {
				n.Warn(fmt.Sprintf("the link to %q %s", link.Peer, trouble), "Remove sip.listen, to listen on every address.")
				return
			}
		}
	}
}

func uplinkTrouble(listen []settings.Endpoint, far *settings.Endpoint) string {
	if far == nil || len(listen) == 0 {
		return "" // already an error
	}
	remote, first := far.Address.Addr(), listen[0].Address.Addr()
	all := func(holds func(netip.Addr) bool) bool {
		return !slices.ContainsFunc(listen, func(e settings.Endpoint) bool { return !holds(e.Address.Addr()) })
	}
	canSend := func(e settings.Endpoint) bool {
		local := e.Address.Addr()
		return e.Transport == settings.UDP && (local.Is4() == remote.Is4() || local == netip.IPv6Unspecified())
	}
	switch {
	case far.Transport == settings.UDP && !slices.ContainsFunc(listen, canSend):
		return "has no UDP socket here to reach " + far.Address.String() + " from"
	case remote.IsLoopback():
	case all(netip.Addr.IsLoopback):
		return "cannot leave this machine from a loopback address"
	case !first.IsUnspecified() && all(func(a netip.Addr) bool { return a == first }):
		return "will break if the uplink's address is ever not " + first.String()
	}
	return ""
}
