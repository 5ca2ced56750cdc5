package rig

import (
	"net/netip"
	"testing"

	"edged/hal/nettest"
)

// FreePort is one that a program may be told to listen on. The next six are free too.
func FreePort(tb testing.TB) netip.AddrPort {
	tb.Helper()
	return netip.AddrPortFrom(IPv4, reservePorts(tb))
}

// reservePorts returns the first of seven free ports, for programs that must be
// told theirs. They lie below the kernel's own choices.
func reservePorts(tb testing.TB) uint16 {
	tb.Helper()
	return nettest.Reserve(tb, 12000, 20000, 7)
}
