//go:build !portable

package udp

import (
	"errors"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// waiter sleeps until one of two sockets has a new datagram. Go's poller watches
// an epoll instance and not the sockets: it would ask them about room to write
// too, and be woken by each datagram of a fan-out.
type waiter struct {
	epoll   *os.File
	raw     syscall.RawConn
	control int32
	events  [2]unix.EpollEvent
}

func newWaiter(voice, control int) (*waiter, error) {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, err
	}
	watch := func(socket int) error {
		return unix.EpollCtl(fd, unix.EPOLL_CTL_ADD, socket, &unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLET, Fd: int32(socket)})
	}
	if err := errors.Join(watch(voice), watch(control), unix.SetNonblock(fd, true)); err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	w := &waiter{epoll: os.NewFile(uintptr(fd), "epoll"), control: int32(control)}
	w.raw, err = w.epoll.SyscallConn()
	// Only a file that Go's poller has taken accepts a deadline.
	if err := errors.Join(err, w.epoll.SetDeadline(time.Time{})); err != nil {
		w.stop()
		return nil, err
	}
	return w, nil
}

// run calls read, which must empty the sockets, until stop.
func (w *waiter) run(read func(controlReady bool)) {
	_ = w.raw.Read(func(fd uintptr) (done bool) {
		n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, fd, uintptr(unsafe.Pointer(&w.events)), uintptr(len(w.events)), 0, 0, 0)
		if n != 0 {
			read(errno != 0 || n > 1 || w.events[0].Fd == w.control)
		}
		return false
	})
}

// stop ends run.
func (w *waiter) stop() { _ = w.epoll.Close() }
