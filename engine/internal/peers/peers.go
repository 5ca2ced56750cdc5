// Package peers knows how to reach the other gateways: at a configured address,
// or wherever one that dials in was last proved to be.
package peers

import (
	"net/netip"
	"reflect"
	"slices"
	"time"

	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// Directory holds a gateway's peers.
type Directory struct {
	// Agent is set before the first request.
	Agent  signal.Agent
	list   []*Peer
	byName map[string]*Peer
}

// Peer is another gateway, or this one as its own temporary groups see it.
type Peer struct {
	*settings.Peer
	// Replaced says that new settings have changed or removed the peer, so that
	// what was set up with it must end.
	Replaced  bool
	directory *Directory
	target    signal.Target
}

// New returns the directory of a gateway that reaches its own media at loopback.
func New(gateway *settings.Gateway, loopback netip.Addr) *Directory {
	d := &Directory{byName: map[string]*Peer{}}
	d.Reconfigure(gateway)
	here := netip.AddrPortFrom(loopback, 1)
	self := d.add(&settings.Peer{Name: signal.Self, Domain: gateway.Domain, MutualAid: settings.UntrustedAid})
	self.target.Flow = signal.Flow{Transport: signal.Loopback, Local: here, Remote: here}
	return d
}

// Reconfigure takes new settings. A peer that is reached and proved as before
// stays the same Peer.
func (d *Directory) Reconfigure(gateway *settings.Gateway) {
	for _, p := range d.list {
		if p.Replaced = p.ChangedIn(gateway); p.Replaced {
			delete(d.byName, p.Name)
		}
	}
	d.list = nil
	for i := range gateway.Peers {
		peer := &gateway.Peers[i]
		p := d.byName[peer.Name]
		if p == nil {
			p = d.add(peer)
		}
		if p.Peer = peer; p.Address != nil {
			p.target.Flow = signal.Flow{Transport: p.Address.Transport, Remote: p.Address.Address}
		}
		d.list = append(d.list, p)
	}
}

// ChangedIn reports whether new settings remove the peer, or change who or where it is.
func (p *Peer) ChangedIn(gateway *settings.Gateway) bool {
	return p.Name != signal.Self && !slices.ContainsFunc(gateway.Peers, func(next settings.Peer) bool {
		next.MutualAid, next.Groups = p.MutualAid, p.Groups
		next.Allow = p.Allow
		return reflect.DeepEqual(&next, p.Peer)
	})
}

func (d *Directory) add(peer *settings.Peer) *Peer {
	service := (&settings.Gateway{Domain: peer.Domain}).Service()
	p := &Peer{Peer: peer, directory: d, target: signal.Target{URI: string(service), Peer: peer.Name}}
	d.byName[peer.Name] = p
	return p
}

// Named returns a peer, or nil.
func (d *Directory) Named(name string) *Peer { return d.byName[name] }

// Home returns the peer that serves id's domain, or nil. One with an address
// comes before one that dials in.
func (d *Directory) Home(id settings.ID) *Peer {
	var home *Peer
	for _, p := range d.list {
		if p.Domain == id.Domain() && (home == nil || home.Address == nil && p.Address != nil) {
			home = p
		}
	}
	return home
}

// Sender returns the peer that a request was proved to come from, or nil.
func (d *Directory) Sender(request *signal.Request) *Peer {
	p := d.byName[request.Peer]
	if p != nil && p.Address == nil && p.Name != signal.Self {
		p.target.Flow, p.target.BehindNAT = request.Source.Flow, request.Source.BehindNAT
	}
	return p
}

// Reachable reports whether there is anywhere to send to.
func (p *Peer) Reachable() bool { return p.target.Flow.Remote.IsValid() }

// Target leads to the peer's service identity.
func (p *Peer) Target() signal.Target { return p.target }

// LocalAddress is the address of ours that the peer reaches now.
func (p *Peer) LocalAddress() netip.Addr {
	if p.Name == signal.Self {
		return p.target.Flow.Local.Addr()
	}
	return p.directory.Agent.LocalAddress(p.target)
}

// Invite starts a session with the peer.
func (p *Peer) Invite(request signal.Request, handler signal.SessionHandler) signal.Session {
	return p.directory.Agent.Invite(p.target, request, handler)
}

// Send sends the peer a request outside any dialog.
func (p *Peer) Send(request signal.Request, done func(signal.Response)) {
	p.directory.Agent.Send(p.target, request, done)
}

// Probe finds out within wait whether the peer answers.
func (p *Peer) Probe(wait time.Duration, done func(answered bool)) {
	p.directory.Agent.Probe(p.target, wait, done)
}
