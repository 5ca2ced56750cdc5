// Package simulator holds the tests that run whole gateways, cabs and handhelds
// in one goroutine, on virtual clocks and a virtual network. The rules and the
// SIP stack are the real ones, and every message is text or packets on the way.
// Only sockets, the disk and the sound card are stood in for.
//
// docs/contributing.md describes the scripts in testdata.
package simulator
