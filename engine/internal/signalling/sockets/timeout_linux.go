package sockets

import "golang.org/x/sys/unix"

// limitRetransmission breaks a connection whose path has silently gone within
// one SIP timeout. The kernel alone would keep trying for a quarter of an hour.
func limitRetransmission(fd int) {
	const milliseconds = 32_000
	_ = unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, milliseconds)
}
