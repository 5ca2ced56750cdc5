package bench

import (
	"errors"
	"testing"

	"golang.org/x/sys/unix"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

// socket is a UDP socket that Go's poller does not know. So a sender is not charged
// for waking this process, and a reader is not held up by its scheduler.
type socket struct {
	tb   testing.TB
	fd   int
	port uint16
}

func newSocket(tb testing.TB) socket {
	tb.Helper()
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	must(tb, err)
	tb.Cleanup(func() { unix.Close(fd) })
	must(tb, unix.Bind(fd, &unix.SockaddrInet4{Addr: rig.IPv4.As4()}))
	must(tb, unix.SetsockoptTimeval(fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, new(unix.NsecToTimeval(int64(handheld.Patience)))))
	bound, err := unix.Getsockname(fd)
	must(tb, err)
	return socket{tb, fd, uint16(bound.(*unix.SockaddrInet4).Port)}
}

func (s socket) send(data []byte, port uint16) {
	must(s.tb, unix.Sendto(s.fd, data, 0, &unix.SockaddrInet4{Addr: rig.IPv4.As4(), Port: int(port)}))
}

// receive waits for a datagram.
func (s socket) receive(room []byte) []byte {
	s.tb.Helper()
	for {
		n, err := unix.Read(s.fd, room)
		if !errors.Is(err, unix.EINTR) {
			must(s.tb, err)
			return room[:n]
		}
	}
}

// drain counts the datagrams that are waiting. The socket holds about 250.
func (s socket) drain() (count int) {
	var room [1]byte
	for ; ; count++ {
		if _, _, err := unix.Recvfrom(s.fd, room[:], unix.MSG_DONTWAIT); err != nil {
			return count
		}
	}
}
