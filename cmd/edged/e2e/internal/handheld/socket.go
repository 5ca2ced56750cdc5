package handheld

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// Channel says what a socket carries.
type Channel string

// The channels.
const (
	SIPChannel   Channel = "sip"
	VoiceChannel Channel = "voice"
	FloorChannel Channel = "floor"
)

// Packet is a datagram, or one SIP message of a TCP stream.
type Packet struct {
	At       time.Time
	Channel  Channel
	From, To netip.AddrPort
	// Inbound says that the gateway sent it.
	Inbound bool
	// DSCP is the mark with which an inbound datagram arrived.
	DSCP int
	Data []byte
}

// Tap is shown each packet, from any goroutine.
type Tap func(Packet)

type socket struct {
	conn    *net.UDPConn
	local   netip.AddrPort
	channel Channel
	tap     Tap
}

func listen(tb testing.TB, host netip.Addr, channel Channel, tap Tap) *socket {
	tb.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: host.AsSlice()})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { conn.Close() })
	level, option := unix.IPPROTO_IP, unix.IP_RECVTOS
	if host.Is6() {
		level, option = unix.IPPROTO_IPV6, unix.IPV6_RECVTCLASS
	}
	raw, err := conn.SyscallConn()
	if err == nil {
		failure := raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, option, 1) })
		err = errors.Join(err, failure)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return &socket{conn, conn.LocalAddr().(*net.UDPAddr).AddrPort(), channel, tap}
}

// serve returns when the test closes the socket.
func (s *socket) serve(handle func(Packet)) {
	data, control := make([]byte, 1<<16), make([]byte, 64)
	for {
		n, controlLength, _, from, err := s.conn.ReadMsgUDPAddrPort(data, control)
		if err != nil {
			return
		}
		packet := Packet{time.Now(), s.channel, from, s.local, true, dscp(control[:controlLength]), bytes.Clone(data[:n])}
		s.tap(packet)
		handle(packet)
	}
}

// dscp reads IPv4's one octet, or IPv6's int.
func dscp(control []byte) int {
	messages, _ := unix.ParseSocketControlMessage(control)
	if len(messages) == 0 {
		return -1
	}
	if class := messages[0].Data; len(class) == 4 {
		return int(binary.NativeEndian.Uint32(class) >> 2)
	}
	return int(messages[0].Data[0] >> 2)
}

// send reports nothing: a packet that is not sent shows as one that is not answered.
func (s *socket) send(data []byte, to netip.AddrPort) {
	s.tap(Packet{At: time.Now(), Channel: s.channel, From: s.local, To: to, Data: data})
	_, _ = s.conn.WriteToUDPAddrPort(data, to)
}
