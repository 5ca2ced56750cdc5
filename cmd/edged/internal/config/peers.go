package config

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"

	"edged/board/document"
	"edged/engine/settings"
)

// peer is an entry under peers, and where it was written.
type peer struct {
	*settings.Peer
	node document.Node
}

func basePeer(*settings.Peer) settings.Peer { return settings.Peer{MutualAid: settings.NoAid} }

var peerList = records(peerKeys, basePeer)

// peers completes each as it is read, because users and groups rely on them.
var peers = form[[]settings.Peer]{
	read: func(r *reader, n document.Node, into *[]settings.Peer) {
		peerList.read(r, n, into)
		r.peers, r.peerDomains = map[string]*peer{}, map[string]bool{}
		trusted := map[netip.AddrPort]*peer{}
		for i, item := range n.List() {
			p := &peer{&(*into)[i], item}
			p.Domain = cmp.Or(p.Domain, r.domain())
			r.peerDomains[p.Domain] = true
			r.declarePeer(item, p)
			checkPeerAuth(item, p)
			checkTrustedAddress(item.Get("address"), p, trusted)
		}
	},
	write: peerList.write,
	paths: peerList.paths,
}

func (r *reader) declarePeer(n document.Node, p *peer) {
	requireKey(n, "name", "Give each peer one, such as name: county.")
	switch first := r.peer(p.Name); {
	case p.Name == "":
	case strings.Contains(p.Name, reservedMark):
		n.Get("name").Fail(n.Get("name").Quoted()+" has a "+reservedMark, reservedRemedy)
	case first != nil:
		n.Get("name").Fail(fmt.Sprintf("%q is already the peer on line %d", p.Name, first.node.Line()), "Give each peer its own name.")
	default:
		r.peers[strings.ToLower(p.Name)] = p
	}
}

// peer returns the one with that name in any case, or nil.
func (r *reader) peer(name string) *peer { return r.peers[strings.ToLower(name)] }

// isAtPeer reports whether id can only be a peer's. In our own domain, an id
// that this file lacks is taken for a slip.
func (r *reader) isAtPeer(id settings.ID) bool {
	return id.Domain() != r.domain() && r.peerDomains[id.Domain()]
}

func checkPeerAuth(n document.Node, p *peer) {
	if !n.Get("auth").Present() {
		p.Auth = settings.ByAddress
		if p.Secret != "" {
			p.Auth = settings.BySecret
		}
	}
	switch p.Auth {
	case settings.ByAddress:
		requireKey(n, "address", "Give the address to trust, such as udp://192.0.2.1:5060, or use auth: secret.")
	case settings.BySecret:
		requireKey(n, "secret", "Give the secret that both sides share.")
	case settings.ByCertificate:
		if inClear(p.Address) {
			n.Get("address").Fail("a certificate is shown only over TLS", "Write it like tls://192.0.2.1:5061.")
		}
	}
}

// checkTrustedAddress disregards the transport, as the proof of an address does.
func checkTrustedAddress(n document.Node, p *peer, trusted map[netip.AddrPort]*peer) {
	if p.Auth != settings.ByAddress || p.Address == nil {
		return
	}
	address := netip.AddrPortFrom(p.Address.Address.Addr().WithZone(""), p.Address.Address.Port())
	if first := trusted[address]; first != nil {
		n.Fail(fmt.Sprintf("%s is already trusted as the peer on line %d", address, first.node.Line()), "Give each its own address or port, or use auth: secret.")
	} else {
		trusted[address] = p
	}
}
