// Package nettest keeps tests that use the network out of each other's way.
package nettest

import (
	"net"
	"net/netip"
	"syscall"
	"testing"
)

// The kernel picks no port this low, and the end-to-end tests take those above.
const lowest, limit = 11000, 12000

// FreePort returns a loopback address that is free for TCP and UDP, for a test
// that binds it later or more than once. A listener on the next port keeps other
// tests away, in this process or another, until this one ends.
func FreePort(tb testing.TB) netip.AddrPort {
	tb.Helper()
	loopback := netip.MustParseAddr("127.0.0.1")
	for port := uint16(lowest); port < limit; port += 2 {
		lock, err := net.Listen("tcp", netip.AddrPortFrom(loopback, port+1).String())
		if err != nil {
			continue
		}
		if address := netip.AddrPortFrom(loopback, port); isFree(address) {
			tb.Cleanup(func() { _ = lock.Close() })
			return address
		}
		_ = lock.Close()
	}
	tb.Fatalf("no port is free from %d to %d", lowest, limit)
	return netip.AddrPort{}
}

func isFree(address netip.AddrPort) bool {
	// A child that is forked meanwhile would keep the port bound until its exec.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	stream, err := net.Listen("tcp", address.String())
	if err != nil {
		return false
	}
	defer stream.Close()
	datagrams, err := net.ListenPacket("udp", address.String())
	return err == nil && datagrams.Close() == nil
}
