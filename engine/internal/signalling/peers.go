package signalling

import (
	"net/netip"
	"slices"

	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// gatewayPrefix starts a gateway's digest username. No user's id has a ~.
const gatewayPrefix = "gateway~"

// peers finds the other gateways. Its maps are empty at a client.
type peers struct {
	byName    map[string]*account
	byAddress map[netip.AddrPort]string
	// secrets holds only the peers that are known by theirs.
	secrets       map[string]string
	byCertificate map[certified]bool
	// sealed holds those that are believed only over TLS, and protected those
	// whose media must be encrypted too.
	sealed, protected map[string]bool
}

func newPeers(role *ServerRole) peers {
	p := peers{byName: map[string]*account{}, byAddress: map[netip.AddrPort]string{}, secrets: map[string]string{}}
	p.byCertificate, p.sealed, p.protected = map[certified]bool{}, map[string]bool{}, map[string]bool{}
	for _, peer := range role.Peers {
		p.protected[peer.Name] = peer.RequireProtection
		if peer.Secret != "" {
			p.byName[peer.Name] = &account{username: gatewayPrefix + role.Name, password: peer.Secret}
		}
		switch {
		case peer.Auth == settings.ByCertificate:
			p.byCertificate[certified{peer.Name, peer.Domain}] = true
		case peer.Auth == settings.BySecret:
			p.secrets[peer.Name] = peer.Secret
		case peer.Auth == settings.ByAddress && peer.Address != nil:
			p.byAddress[canonical(peer.Address.Address)] = peer.Name
			p.sealed[peer.Name] = peer.Address.Transport == settings.TLS
		}
	}
	return p
}

// certified is a gateway as its certificate names it.
type certified struct{ name, domain string }

// Certify notes, before Receive, which gateway TLS proved to have sent m.
func (m *Message) Certify(name, domain string) { m.certified = certified{name, domain} }

func canonical(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap().WithZone(""), a.Port())
}

// at names the peer that is trusted for the certificate or the address that m came
// with, if any. A connection that the peer dialled has any port, so there the Via gives it.
func (p *peers) at(flow signal.Flow, m *Message) string {
	if p.byCertificate[m.certified] {
		return m.certified.name
	}
	source := canonical(flow.Remote)
	name, found := p.byAddress[source]
	if !found && flow.Transport.IsStream() {
		name = p.byAddress[netip.AddrPortFrom(source.Addr(), m.via.port())]
	}
	if p.sealed[name] && flow.Transport != settings.TLS {
		return ""
	}
	return name
}

// isProxy reports whether flow leads to a configured proxy.
func (s *Stack) isProxy(flow signal.Flow) bool {
	return s.config.Server != nil && slices.Contains(s.config.Server.Proxies, canonical(flow.Remote).Addr()) || s.isCore(flow)
}
