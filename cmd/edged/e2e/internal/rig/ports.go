package rig

import (
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"testing"
)

// FreePort is one that a program may be told to listen on. The next six are free too.
func FreePort(tb testing.TB) netip.AddrPort {
	tb.Helper()
	return netip.AddrPortFrom(IPv4, reservePorts(tb))
}

// reservePorts returns the first of seven free ports, for programs that must be
// told theirs. They lie below the kernel's own choices, and a listener on the
// eighth keeps other tests away, in this process or another.
func reservePorts(tb testing.TB) uint16 {
	tb.Helper()
	const lowest, limit, block = 12000, 20000, 8
	for port := uint16(lowest); port < limit; port += block {
		lock, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port+block-1))
		if err != nil {
			continue
		}
		if free(port, block-1) {
			tb.Cleanup(func() { lock.Close() })
			return port
		}
		lock.Close()
	}
	tb.Fatalf("no ports are free from %d to %d", lowest, limit)
	return 0
}

func free(first, count uint16) bool {
	// A child forked meanwhile would keep a probe's port bound until its exec.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	for port := first; port < first+count; port++ {
		address := fmt.Sprint("127.0.0.1:", port)
		stream, err := net.Listen("tcp", address)
		if err != nil {
			return false
		}
		stream.Close()
		datagrams, err := net.ListenPacket("udp", address)
		if err != nil {
			return false
		}
		datagrams.Close()
	}
	return true
}
