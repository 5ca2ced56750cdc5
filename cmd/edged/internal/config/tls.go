package config

import (
	"fmt"
	"slices"

	"edged/board/document"
	"edged/engine/settings"
	"edged/engine/trust"
)

const certificateRemedy = "Make the files with: edged certificate NAME --domain DOMAIN"

var tlsKeys = section(
	field("certificate", filePath, func(v *settings.TLSFiles) *string { return &v.Certificate }),
	field("key", filePath, func(v *settings.TLSFiles) *string { return &v.Key }),
	field("authority", filePath, func(v *settings.TLSFiles) *string { return &v.Authority }),
)

func isTLS(e *settings.Endpoint) bool { return e != nil && e.Transport == settings.TLS }

func inClear(e *settings.Endpoint) bool { return e != nil && e.Transport != settings.TLS }

// checkTLS only warns of files that cannot be read: a gateway that has lost them
// must still start, and carry what needs none.
func (r *reader) checkTLS(n document.Node) {
	g := &r.config.Gateway
	certified := slices.ContainsFunc(g.Peers, func(p settings.Peer) bool { return p.Auth == settings.ByCertificate })
	verifies := certified || g.Cab != nil && isTLS(g.Cab.Server) || slices.ContainsFunc(g.Peers, func(p settings.Peer) bool { return isTLS(p.Address) })
	serves := r.config.Console.HTTPS || slices.ContainsFunc(g.SIP.Listen, func(e settings.Endpoint) bool { return isTLS(&e) })
	if !verifies && !serves && g.TLS == (settings.TLSFiles{}) {
		return
	}
	requireKey(n, "certificate", "TLS needs it. "+certificateRemedy)
	requireKey(n, "key", "TLS needs it. "+certificateRemedy)
	if verifies {
		requireKey(n, "authority", "It is what other gateways are checked against. "+certificateRemedy)
	}
	if g.TLS.Certificate == "" || g.TLS.Key == "" {
		return
	}
	material, err := trust.Load(g.TLS)
	if err != nil {
		n.Warn(fmt.Sprintf("TLS will not work until this is mended: %v", err), certificateRemedy)
	} else if is := trust.IdentityOf(material.Own()); certified && is != (trust.Identity{Name: g.Name, Domain: g.Domain}) {
		n.Get("certificate").Warn(fmt.Sprintf("peers will take this gateway for %q in %q", is.Name, is.Domain), certificateRemedy)
	}
}

// checkProtection finds what require_protection would keep from ever working.
func (r *reader) checkProtection(root document.Node) {
	g := &r.config.Gateway
	for i, n := range root.Get("peers").List() {
		if p := &g.Peers[i]; p.RequireProtection && inClear(p.Address) {
			n.Get("address").Fail("require_protection needs TLS", "Write it like tls://192.0.2.1:5061.")
		}
	}
	for i, n := range root.Get("groups").List() {
		group := &g.Groups[i]
		if group.RequireProtection && slices.ContainsFunc(group.Links, func(l settings.Link) bool { return inClear(r.peer(l.Peer).Address) }) {
			n.Get("links").Fail("a group that requires protection links only over TLS", "Give that peer a tls:// address.")
		}
		protected, open := group.RequireProtection, false
		for _, id := range group.Constituents {
			if part := g.Group(id); part != nil {
				protected, open = protected || part.RequireProtection, open || !part.RequireProtection
			}
		}
		if protected && open {
			n.Get("constituents").Fail("only some of these require protection", "Set require_protection on all of them, or on none.")
		}
	}
}
