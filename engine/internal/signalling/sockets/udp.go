package sockets

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"os"
	"slices"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"edged/engine/internal/signal"
	"edged/engine/internal/signalling"
	"edged/engine/settings"
)

type udpSocket struct {
	conn  *net.UDPConn
	bound netip.AddrPort
	queue chan *outbound
}

// askPacketInfo has a wildcard socket say which address each datagram reached.
func (u *udpSocket) askPacketInfo() error {
	switch u.bound.Addr() {
	case netip.IPv4Unspecified():
		return ipv4.NewPacketConn(u.conn).SetControlMessage(ipv4.FlagDst, true)
	case netip.IPv6Unspecified():
		return ipv6.NewPacketConn(u.conn).SetControlMessage(ipv6.FlagDst, true)
	}
	return nil
}

// reached returns the address that a datagram from remote was sent to.
func (u *udpSocket) reached(control []byte, remote netip.AddrPort) netip.AddrPort {
	var v4 ipv4.ControlMessage
	var v6 ipv6.ControlMessage
	var destination net.IP
	if v4.Parse(control) == nil && v4.Dst != nil {
		destination = v4.Dst
	} else if v6.Parse(control) == nil {
		destination = v6.Dst
	}
	host, known := netip.AddrFromSlice(destination)
	if !known {
		return u.bound
	}
	if host = host.Unmap(); host.IsLinkLocalUnicast() {
		host = host.WithZone(remote.Addr().Zone())
	}
	return netip.AddrPortFrom(host, u.bound.Port())
}

// sendFrom returns the control message that makes local a datagram's source.
func (u *udpSocket) sendFrom(local netip.Addr) []byte {
	switch {
	case !u.bound.Addr().IsUnspecified() || !local.IsValid() || local.IsUnspecified():
		return nil
	case local.Is4():
		return (&ipv4.ControlMessage{Src: local.AsSlice()}).Marshal()
	}
	return (&ipv6.ControlMessage{Src: local.AsSlice()}).Marshal()
}

func (s *Sockets) readDatagrams(u *udpSocket) {
	data, control := make([]byte, signalling.MaxMessageSize), make([]byte, 128)
	for {
		n, controlSize, _, remote, err := u.conn.ReadMsgUDPAddrPort(data, control)
		if err != nil {
			if s.survives() {
				continue
			}
			return
		}
		if len(bytes.Trim(data[:n], "\r\n\x00 ")) > 0 { // or else a keep-alive
			remote = unmap(remote)
			s.receiveDatagram(signal.Flow{Transport: settings.UDP, Local: u.reached(control[:controlSize], remote), Remote: remote}, data[:n])
		}
	}
}

func (s *Sockets) sendDatagram(out outbound) {
	bound := s.endpointFor(out.flow)
	s.mu.Lock()
	udp := s.udp
	s.mu.Unlock()
	i := slices.IndexFunc(udp, func(u *udpSocket) bool { return u.bound == bound })
	if i < 0 {
		s.fail(out)
		return
	}
	select {
	case udp[i].queue <- &out:
	default:
		s.dropped.Add(1) // like any loss, which a retransmission mends
	}
}

func (s *Sockets) writeDatagrams(u *udpSocket) {
	s.drain(u.queue, s.stopped.Done(), func(out outbound) {
		// One stalled interface must not hold up the others for long.
		_ = u.conn.SetWriteDeadline(time.Now().Add(s.limits.flush))
		source := u.sendFrom(out.flow.Local.Addr())
		_, _, err := u.conn.WriteMsgUDPAddrPort(out.data, source, out.flow.Remote)
		if err != nil && source != nil && !isCongestion(err) {
			// The address may have been a broadcast one, or be ours no longer.
			_, _, err = u.conn.WriteMsgUDPAddrPort(out.data, nil, out.flow.Remote)
		}
		if isCongestion(err) {
			s.dropped.Add(1)
		} else if err != nil {
			s.fail(out)
		}
	})
}

func isCongestion(err error) bool {
	return errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, unix.ENOBUFS)
}
