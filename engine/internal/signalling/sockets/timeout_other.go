//go:build !linux

package sockets

// limitRetransmission has no portable form.
func limitRetransmission(int) {}
