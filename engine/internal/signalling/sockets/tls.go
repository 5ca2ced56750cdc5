package sockets

import (
	"context"
	"crypto/tls"
	"net"
	"net/netip"
	"time"

	"edged/engine/internal/rate"
	"edged/engine/settings"
	"edged/engine/trust"
)

// handshakeRate is for the connections that one address opens. A handshake costs
// far more than a message.
var handshakeRate = rate.Limit{Burst: 600, Interval: time.Second / 50}

// Security is what TLS needs. Its functions are called on any goroutine.
type Security struct {
	Keyring *trust.Keyring
	// Expected says who must answer at remote. Nobody else is ever dialled.
	Expected func(remote netip.AddrPort) (trust.Expected, bool)
	// Dialled hears how each handshake of ours went.
	Dialled func(remote netip.AddrPort, err error)
}

// proof is what a handshake shows: that messages share a connection, and perhaps whose.
type proof struct {
	trust.Identity
	serial uint64
}

// listener is a TCP listener, and what is spoken on it.
type listener struct {
	*net.TCPListener
	transport settings.Transport
}

func (g *gate) admitsHandshake(host netip.Addr) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.handshakes.Get(host).Take(handshakeRate, time.Since(g.began))
}

// mayDial is false for a TLS client: nothing could prove that it is who answers.
func (s *Sockets) mayDial(transport settings.Transport, remote netip.AddrPort) bool {
	if transport != settings.TLS {
		return true
	}
	_, known := s.security.Expected(remote)
	return known
}

// secure runs the handshake, if the connection has one, and notes who it proved.
func (s *Sockets) secure(c *connection, conn net.Conn) (net.Conn, error) {
	if c.transport != settings.TLS {
		return conn, nil
	}
	ctx, cancel := context.WithTimeout(c.alive, s.limits.patience)
	defer cancel()
	keyring := s.security.Keyring
	c.certified.serial = s.handshakes.Add(1)
	if !c.dialled {
		server := tls.Server(conn, keyring.MutualServer())
		err := server.HandshakeContext(ctx)
		if err == nil {
			c.certified.Identity, _ = keyring.Identify(server.ConnectionState()) // without one it is challenged
		}
		return server, err
	}
	expected, _ := s.security.Expected(c.remote)
	client := tls.Client(conn, keyring.Client(expected))
	err := client.HandshakeContext(ctx)
	if err == nil {
		c.certified.Identity = trust.IdentityOf(client.ConnectionState().PeerCertificates[0])
	}
	if ctx.Err() == nil {
		s.security.Dialled(c.remote, err)
	}
	return client, err
}
