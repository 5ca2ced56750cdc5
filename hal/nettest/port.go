// Package nettest keeps tests that use the network out of each other's way.
package nettest

import (
	"net"
	"net/netip"
	"syscall"
	"testing"
)

// FreePort returns a loopback address that is free for TCP and UDP, for a test
// that binds it later or more than once.
func FreePort(tb testing.TB) netip.AddrPort {
	tb.Helper()
	// The kernel picks no port this low, and the end-to-end tests take those above.
	return loopback(Reserve(tb, 11000, 12000, 1))
}

// Reserve returns the first of count free ports in a range. A listener on the
// next one keeps other tests away, in this process or another, until this one ends.
func Reserve(tb testing.TB, lowest, limit, count uint16) uint16 {
	tb.Helper()
	for first := lowest; first < limit; first += count + 1 {
		lock, err := net.Listen("tcp", loopback(first+count).String())
		if err != nil {
			continue
		}
		port := first
		for port < first+count && isFree(loopback(port)) {
			port++
		}
		if port == first+count {
			tb.Cleanup(func() { _ = lock.Close() })
			return first
		}
		_ = lock.Close()
	}
	tb.Fatalf("no ports are free from %d to %d", lowest, limit)
	return 0
}

func loopback(port uint16) netip.AddrPort {
	return netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), port)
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
