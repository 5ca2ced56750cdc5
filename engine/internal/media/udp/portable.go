//go:build !linux || portable

package udp

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

type receiver struct {
	datagrams [readBatch]datagram
	buffers   [readBatch][maxDatagram + 1]byte
}

func (r *receiver) receive(fd int) []datagram {
	for i := range r.buffers {
		n, from, err := unix.Recvfrom(fd, r.buffers[i][:], 0)
		if err != nil {
			return r.datagrams[:i]
		}
		if n > maxDatagram {
			n = 0
		}
		r.datagrams[i] = datagram{fromSockaddr(from), r.buffers[i][:n]}
	}
	return r.datagrams[:]
}

type sender struct{ joined []byte }

func (s *sender) send(fd int, ipv6 bool, messages []Message) (sent int) {
	for _, m := range messages {
		s.joined = append(append(s.joined[:0], m.Header...), m.Payload...)
		if reachable(m.To, ipv6) && unix.Sendto(fd, s.joined, 0, toSockaddr(m.To, ipv6)) == nil {
			sent++
		}
	}
	return sent
}

func openSocket(family int) (int, error) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	fd, err := unix.Socket(family, unix.SOCK_DGRAM, 0)
	if err != nil {
		return -1, err
	}
	unix.CloseOnExec(fd)
	if err := unix.SetNonblock(fd, true); err != nil {
		_ = unix.Close(fd)
		return -1, err
	}
	return fd, nil
}

func setSendRoom(fd int) error {
	return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, sendRoom)
}

// waiter sleeps until one of two sockets has a datagram, or its pipe is closed.
type waiter struct {
	watched        [3]unix.PollFd
	stopped, stops *os.File
}

func newWaiter(voice, control int) (*waiter, error) {
	stopped, stops, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	w := &waiter{stopped: stopped, stops: stops}
	for i, fd := range []int{voice, control, int(stopped.Fd())} {
		w.watched[i] = unix.PollFd{Fd: int32(fd), Events: unix.POLLIN}
	}
	return w, nil
}

// run calls read, which must empty the sockets, until stop.
func (w *waiter) run(read func(controlReady bool)) {
	defer w.stopped.Close()
	for w.watched[2].Revents == 0 {
		if _, err := unix.Poll(w.watched[:], -1); err == nil {
			read(w.watched[1].Revents != 0)
		}
	}
}

// stop ends run.
func (w *waiter) stop() { _ = w.stops.Close() }
