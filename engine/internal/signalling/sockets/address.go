package sockets

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"edged/engine/internal/signal"
	"edged/engine/settings"
)

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

func addressOf(a net.Addr) netip.AddrPort {
	return unmap(a.(interface{ AddrPort() netip.AddrPort }).AddrPort())
}

func (s *Sockets) bind(endpoint settings.Endpoint) error {
	address := unmap(endpoint.Address)
	if !address.IsValid() {
		return errors.New("the address is missing")
	}
	// For [::] on a plain "udp" or "tcp", package net makes a dual-stack socket,
	// or an IPv4 one where the kernel has no IPv6.
	network := string(endpoint.Transport)
	if address.Addr().Is4() {
		network += "4"
	}
	config := net.ListenConfig{Control: s.prepare}
	config.SetMultipathTCP(false) // which takes no IPv6 traffic class
	switch endpoint.Transport {
	case settings.UDP:
		conn, err := config.ListenPacket(context.Background(), network, address.String())
		if err != nil {
			return err
		}
		endpoint.Address = addressOf(conn.LocalAddr())
		socket := &udpSocket{conn: conn.(*net.UDPConn), bound: endpoint.Address, queue: make(chan *outbound, sharedQueue)}
		s.udp = append(s.udp, socket)
		if err := socket.askPacketInfo(); err != nil {
			return err
		}
	case settings.TCP, settings.TLS:
		bound, err := config.Listen(context.Background(), strings.Replace(network, "tls", "tcp", 1), address.String())
		if err != nil {
			return err
		}
		endpoint.Address = addressOf(bound.Addr())
		s.listeners = append(s.listeners, listener{bound.(*net.TCPListener), endpoint.Transport})
	default:
		return fmt.Errorf("the transport %q is unknown", endpoint.Transport)
	}
	s.endpoints = append(s.endpoints, endpoint)
	return nil
}

// prepare sets the DSCP for both families. One of them fails on most sockets, and
// no call should fail for want of a mark.
func (s *Sockets) prepare(network, _ string, raw syscall.RawConn) error {
	return raw.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_TOS, int(s.dscp)<<2)
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_TCLASS, int(s.dscp)<<2)
		if strings.HasPrefix(network, "tcp") {
			limitRetransmission(int(fd))
		}
	})
}

// reaches reports whether a socket bound to local can talk to remote.
func reaches(local, remote netip.Addr) bool {
	return local.Is4() == remote.Is4() || local == netip.IPv6Unspecified()
}

// endpointFor returns the bound address that suits flow best. It is invalid if
// none reaches flow's remote address.
func (s *Sockets) endpointFor(flow signal.Flow) netip.AddrPort {
	var best netip.AddrPort
	bestFit := -1
	for _, endpoint := range s.Endpoints() {
		bound, remote := endpoint.Address, flow.Remote.Addr()
		if endpoint.Transport != flow.Transport || !reaches(bound.Addr(), remote) {
			continue
		}
		fit, wildcard := 0, bound.Addr().IsUnspecified()
		for _, fits := range []bool{ // the weightiest first
			wildcard || bound.Addr().IsLoopback() == remote.IsLoopback(),
			wildcard || bound.Addr() == flow.Local.Addr(),
			bound.Port() == flow.Local.Port(),
		} {
			if fit <<= 1; fits {
				fit++
			}
		}
		if fit > bestFit {
			best, bestFit = bound, fit
		}
	}
	return best
}

// Resolve implements signalling.Transport. The port is a listener's, so that the
// peer can reach us there even after a connection has closed.
func (s *Sockets) Resolve(flow signal.Flow) (netip.AddrPort, bool) {
	if !flow.Remote.IsValid() {
		return flow.Local, false
	}
	if flow.Transport.IsStream() {
		if local, connected := s.connectedAt(flow.Remote); connected {
			return local, true
		}
	}
	bound := s.endpointFor(flow)
	host := bound.Addr()
	if !host.IsValid() || host.IsUnspecified() {
		host = sourceFor(flow)
	}
	return netip.AddrPortFrom(host, bound.Port()), false
}

// sourceFor returns flow's local address while that is still ours, and otherwise
// the one that the routing table picks. Connecting a UDP socket asks the kernel
// both, without sending or waiting.
func sourceFor(flow signal.Flow) netip.Addr {
	candidates := []*net.UDPAddr{nil}
	if local := flow.Local.Addr(); local.IsValid() && !local.IsUnspecified() && local.Is4() == flow.Remote.Addr().Is4() {
		candidates = []*net.UDPAddr{net.UDPAddrFromAddrPort(netip.AddrPortFrom(local, 0)), nil}
	}
	for _, candidate := range candidates {
		if probe, err := net.DialUDP("udp", candidate, net.UDPAddrFromAddrPort(flow.Remote)); err == nil {
			defer probe.Close()
			return addressOf(probe.LocalAddr()).Addr()
		}
	}
	if flow.Remote.Addr().Is4() {
		return netip.IPv4Unspecified()
	}
	return netip.IPv6Unspecified()
}

// isGone reports whether no interface has local any more.
func isGone(local netip.Addr) bool {
	probe, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(local, 0)))
	if err == nil {
		probe.Close()
	}
	return errors.Is(err, unix.EADDRNOTAVAIL)
}
