package udp

import (
	"errors"
	"fmt"
	"net/netip"
	"sync"

	"golang.org/x/sys/unix"
)

const (
	// maxDatagram is more than Ethernet carries whole.
	maxDatagram = 2048
	// readBatch is two so that a lone datagram, the usual case, shows in the
	// same call that nothing is behind it.
	readBatch = 2

	// receiveRoom holds seconds of backlog from a sender that does not pace it.
	receiveRoom = 512 << 10
	// sendRoom is large because datagrams for a neighbour that has vanished
	// count against the socket until ARP gives up, some 120 KB for each, and a
	// full socket would silence every listener. It costs nothing until then.
	sendRoom = 8 << 20
)

// Message is a datagram to send: Header, which may be empty, and then Payload.
type Message struct {
	To              netip.AddrPort
	Header, Payload []byte
}

type datagram struct {
	from netip.AddrPort
	data []byte
}

// socket is a bound UDP socket that never blocks.
type socket struct {
	port uint16
	ipv6 bool

	receiver receiver // belongs to the pair's goroutine

	mu     sync.Mutex // keeps a sender from a descriptor that is closed and reused
	fd     int        // -1 once closed
	sender sender
}

// Canonical is the form in which a sender's address is reported: IPv4 is not
// mapped, and there is no zone.
func Canonical(address netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(address.Addr().Unmap().WithZone(""), address.Port())
}

func listen(address netip.Addr, port uint16, dscp uint8) (*socket, error) {
	s := &socket{ipv6: address.Is6()}
	family := unix.AF_INET
	if s.ipv6 {
		family = unix.AF_INET6
	}
	var err error
	s.fd, err = openSocket(family)
	if errors.Is(err, unix.EAFNOSUPPORT) && address == netip.IPv6Unspecified() {
		return listen(netip.IPv4Unspecified(), port, dscp)
	}
	if err != nil {
		return nil, fmt.Errorf("open a media socket: %w", err)
	}
	s.setOptions(dscp)
	local := netip.AddrPortFrom(address, port)
	if err := s.bind(local); err != nil {
		s.close()
		return nil, fmt.Errorf("bind media port %v: %w", local, err)
	}
	return s, nil
}

// setOptions ignores refusals: voice without a mark or a roomy buffer is better
// than none.
func (s *socket) setOptions(dscp uint8) {
	if s.ipv6 {
		_ = unix.SetsockoptInt(s.fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 0)
		_ = unix.SetsockoptInt(s.fd, unix.IPPROTO_IPV6, unix.IPV6_TCLASS, int(dscp)<<2)
	}
	_ = unix.SetsockoptInt(s.fd, unix.IPPROTO_IP, unix.IP_TOS, int(dscp)<<2)
	_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_RCVBUF, receiveRoom)
	_ = setSendRoom(s.fd)
}

func (s *socket) bind(local netip.AddrPort) error {
	s.port = local.Port()
	if err := unix.Bind(s.fd, toSockaddr(local, s.ipv6)); err != nil || s.port != 0 {
		return err
	}
	bound, err := unix.Getsockname(s.fd)
	s.port = fromSockaddr(bound).Port()
	return err
}

// receive returns up to readBatch datagrams, valid until the next call. Fewer
// means that the socket is empty. One that was too long comes back empty.
func (s *socket) receive() []datagram { return s.receiver.receive(s.fd) }

// send returns how many messages the kernel took. One that fails is skipped.
func (s *socket) send(messages []Message) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fd < 0 {
		return 0
	}
	return s.sender.send(s.fd, s.ipv6, messages)
}

func (s *socket) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	_ = unix.Close(s.fd)
	s.fd = -1
}

// reachable reports whether a socket of the family can address to. The kernel
// would take the unspecified address, SDP's way to say "on hold", for this host.
func reachable(to netip.AddrPort, ipv6 bool) bool {
	address := to.Addr().Unmap()
	return address.IsValid() && !address.IsUnspecified() && (ipv6 || address.Is4())
}

func toSockaddr(address netip.AddrPort, ipv6 bool) unix.Sockaddr {
	if ipv6 {
		return &unix.SockaddrInet6{Addr: address.Addr().As16(), Port: int(address.Port())}
	}
	return &unix.SockaddrInet4{Addr: address.Addr().As4(), Port: int(address.Port())}
}

func fromSockaddr(address unix.Sockaddr) netip.AddrPort {
	switch a := address.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(a.Addr), uint16(a.Port))
	case *unix.SockaddrInet6:
		return netip.AddrPortFrom(netip.AddrFrom16(a.Addr).Unmap(), uint16(a.Port))
	}
	return netip.AddrPort{}
}
