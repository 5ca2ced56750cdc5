//go:build !portable

package udp

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// mmsghdr is the kernel's struct of that name.
type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// mmsg calls recvmmsg or sendmmsg. The socket never blocks, so the scheduler is
// not told: telling it would wake its monitor thread for every packet.
func mmsg(call uintptr, fd int, headers []mmsghdr) (int, unix.Errno) {
	for {
		n, _, errno := unix.RawSyscall6(call, uintptr(fd), uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), 0, 0, 0)
		if errno != unix.EINTR {
			return int(n), errno
		}
	}
}

// rawAddress is a sockaddr_in or a sockaddr_in6.
type rawAddress [unix.SizeofSockaddrInet6]byte

func (r *rawAddress) set(address netip.AddrPort, ipv6 bool) {
	*r = rawAddress{}
	binary.BigEndian.PutUint16(r[2:], address.Port())
	if ipv6 {
		binary.NativeEndian.PutUint16(r[:], unix.AF_INET6)
		*(*[16]byte)(r[8:]) = address.Addr().As16()
	} else {
		binary.NativeEndian.PutUint16(r[:], unix.AF_INET)
		*(*[4]byte)(r[4:]) = address.Addr().As4()
	}
}

func (r *rawAddress) get() netip.AddrPort {
	port := binary.BigEndian.Uint16(r[2:])
	if binary.NativeEndian.Uint16(r[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(r[4:])), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(r[8:])).Unmap(), port)
}

// envelope is what an mmsghdr points to.
type envelope struct {
	address rawAddress
	parts   [2]unix.Iovec
}

func (e *envelope) wrap(first, second []byte) mmsghdr {
	count := 0
	for _, part := range [...][]byte{first, second} {
		if len(part) > 0 {
			e.parts[count].Base = &part[0]
			e.parts[count].SetLen(len(part))
			count++
		}
	}
	header := unix.Msghdr{Name: &e.address[0], Namelen: uint32(len(e.address)), Iov: &e.parts[0]}
	header.SetIovlen(count)
	return mmsghdr{Msghdr: header}
}

type receiver struct {
	headers   [readBatch]mmsghdr
	envelopes [readBatch]envelope
	datagrams [readBatch]datagram
	buffers   [readBatch][maxDatagram]byte
}

func (r *receiver) receive(fd int) []datagram {
	for i := range r.headers {
		r.headers[i] = r.envelopes[i].wrap(r.buffers[i][:], nil)
	}
	n, errno := mmsg(unix.SYS_RECVMMSG, fd, r.headers[:])
	if errno != 0 {
		return nil
	}
	for i, header := range r.headers[:n] {
		if header.Flags&unix.MSG_TRUNC != 0 {
			header.length = 0
		}
		r.datagrams[i] = datagram{r.envelopes[i].address.get(), r.buffers[i][:header.length]}
	}
	return r.datagrams[:n]
}

// sender grows to the largest fan-out and then allocates no more.
type sender struct {
	headers   []mmsghdr
	envelopes []envelope
}

func (s *sender) send(fd int, ipv6 bool, messages []Message) (sent int) {
	if len(s.envelopes) < len(messages) {
		s.headers, s.envelopes = make([]mmsghdr, 2*len(messages)), make([]envelope, 2*len(messages))
	}
	headers := s.headers[:0]
	for i := range messages {
		if m, e := &messages[i], &s.envelopes[i]; reachable(m.To, ipv6) {
			e.address.set(m.To, ipv6)
			headers = append(headers, e.wrap(m.Header, m.Payload))
		}
	}
	for len(headers) > 0 {
		// The kernel stops at a message that fails, and gives the error only
		// when that one is first.
		n, errno := mmsg(unix.SYS_SENDMMSG, fd, headers)
		if errno != 0 {
			headers = headers[1:]
			continue
		}
		headers, sent = headers[n:], sent+n
	}
	return sent
}

func openSocket(family int) (int, error) {
	return unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
}

// setSendRoom goes past net.core.wmem_max if the process has CAP_NET_ADMIN.
func setSendRoom(fd int) error {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, sendRoom) == nil {
		return nil
	}
	return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, sendRoom)
}
