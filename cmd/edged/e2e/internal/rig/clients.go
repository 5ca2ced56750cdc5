package rig

import (
	"cmp"
	"net"
	"net/netip"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
)

// Visitor is Handheld for long runs: it lasts as long as tb, and is not captured.
func (g *Gateway) Visitor(tb testing.TB, o handheld.Options) *handheld.Handheld {
	tb.Helper()
	o.Password, o.Server = cmp.Or(o.Password, Password(o.User)), cmp.Or(o.Server, g.SIP(g.hosts[0]))
	if o.Tap == nil {
		o.Tap = func(handheld.Packet) {}
	}
	defer g.machine.enter()()
	return handheld.New(tb, o)
}

// DialSIP connects to the SIP port by "udp" or "tcp", for as long as tb lasts.
func (g *Gateway) DialSIP(tb testing.TB, network string) net.Conn {
	tb.Helper()
	return g.dial(tb, network, g.SIP(g.hosts[0]))
}

// DialConsole connects to the console, for as long as tb lasts.
func (g *Gateway) DialConsole(tb testing.TB) net.Conn {
	tb.Helper()
	return g.dial(tb, "tcp", g.consoleAddress())
}

func (g *Gateway) dial(tb testing.TB, network string, to netip.AddrPort) net.Conn {
	tb.Helper()
	defer g.machine.enter()()
	conn, err := net.Dial(network, to.String())
	check(tb, err)
	tb.Cleanup(func() { conn.Close() })
	return conn
}

// Handheld makes a handheld that has not registered. Its password and server have defaults.
func (g *Gateway) Handheld(o handheld.Options) *handheld.Handheld {
	g.tb.Helper()
	o.Password, o.Server, o.Tap = cmp.Or(o.Password, Password(o.User)), cmp.Or(o.Server, g.SIP(g.hosts[0])), g.Capture.add
	if !o.Host.IsValid() {
		defer g.machine.enter()()
	}
	return handheld.New(g.tb, o)
}

// Register makes a handheld and registers it.
func (g *Gateway) Register(o handheld.Options) *handheld.Handheld {
	g.tb.Helper()
	h := g.Handheld(o)
	h.Register()
	return h
}
