package config

import (
	"cmp"
	"fmt"
	"strings"

	"edged/board/document"
	"edged/engine/settings"
)

// peer is another gateway or MCPTT server.
type peer struct {
	name, domain, address string
	auth                  peerAuth
	secret                string
	mutualAid             mutualAid
}

type peerAuth string

const (
	byAddress     peerAuth = "address"
	bySecret      peerAuth = "secret"
	byCertificate peerAuth = "certificate"
)

type mutualAid string

const (
	noAid        mutualAid = "none"
	untrustedAid mutualAid = "untrusted"
	trustedAid   mutualAid = "trusted"
)

// radio is a donor radio.
type radio struct {
	user, group settings.ID
}

func basePeer(*peer) peer { return peer{mutualAid: noAid} }

func (r *reader) checkPeers(n document.Node) {
	lines := map[string]int{}
	for i, item := range n.List() {
		p := &r.config.peers[i]
		requireKey(item, "name", "Give each peer one, such as name: county.")
		if first := lines[strings.ToLower(p.name)]; first != 0 && p.name != "" {
			item.Get("name").Fail(fmt.Sprintf("%q is already the peer on line %d", p.name, first), "Give each peer its own name.")
		}
		lines[strings.ToLower(p.name)] = item.Line()
		p.domain = cmp.Or(p.domain, r.domain())
		checkPeerAuth(item, p)
	}
	if len(r.config.peers) > 0 {
		n.Warn("has no effect: this edged does not link to other gateways", "Keep it or remove it.")
	}
}

func checkPeerAuth(n document.Node, p *peer) {
	if !n.Get("auth").Present() {
		p.auth = byAddress
		if p.secret != "" {
			p.auth = bySecret
		}
	}
	switch p.auth {
	case byAddress:
		requireKey(n, "address", "Give the address to trust, such as udp://192.0.2.1:5060, or use auth: secret.")
	case bySecret:
		requireKey(n, "secret", "Give the secret that both sides share.")
	}
}

func (r *reader) checkRadios(n document.Node) {
	taken := map[settings.ID]string{}
	if cab := r.config.Gateway.Cab; cab != nil {
		taken[cab.User] = "the cab"
	}
	for i, item := range n.List() {
		donor := r.config.radios[i]
		requireKey(item, "user", "Name the user that the radio speaks as.")
		requireKey(item, "group", "Name the group that the radio is patched to.")
		r.requireMember(item.Get("group"), donor.user, r.group(item.Get("group")))
		if owner := taken[donor.user]; owner != "" && donor.user != "" {
			item.Get("user").Fail(fmt.Sprintf("%s is already the user of %s", item.Get("user").Quoted(), owner), "Give each radio a user of its own.")
		}
		taken[donor.user] = fmt.Sprintf("the radio on line %d", item.Line())
	}
	if len(r.config.radios) > 0 {
		n.Warn("has no effect: this edged does not drive donor radios", "Keep it or remove it.")
	}
}
