package sockets

import (
	"bytes"
	"errors"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"edged/engine/internal/signalling"
	"edged/engine/settings"
)

func TestAFloodSpendsNothingOfAProvedNeighbourOrAnotherHost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, host := &gate{began: time.Now()}, netip.MustParseAddr("192.0.2.1")
		admitted := func(source netip.AddrPort, tries int) (n int) {
			for range tries {
				if g.admits(source) {
					n++
				}
			}
			return n
		}
		g.vouchFor(netip.AddrPortFrom(host, 1))
		equal(t, admitted(netip.AddrPortFrom(host, 2), 50000), unprovedRate.Burst)
		equal(t, admitted(netip.AddrPortFrom(host, 3), 50000), hostRate.Burst-unprovedRate.Burst)
		equal(t, admitted(netip.AddrPortFrom(host, 4), 1), 0)
		equal(t, admitted(netip.AddrPortFrom(host, 1), 50000), provedRate.Burst)
		equal(t, admitted(netip.AddrPortFrom(host.Next(), 1), 1000), 1000)
		time.Sleep(time.Second)
		equal(t, admitted(netip.AddrPortFrom(host, 2), 50000), 2000)
	})
}

func TestARequestOverTheRateIsToldWhenToReturn(t *testing.T) {
	server := open(t, settings.UDP, "127.0.0.1")
	conn := server.dial()
	server.gate.mu.Lock()
	server.gate.unproved.Get(addressOf(conn.LocalAddr())).Take(unprovedRate, time.Hour)
	server.gate.mu.Unlock()
	write(t, conn, "OPTIONS sip:a@b SIP/2.0\r\nv: SIP/2.0/UDP c\r\nf: <sip:a@b>\r\nt: <sip:a@b>\r\ni: 1\r\nCSeq: 1 OPTIONS\r\n\r\n")
	answer := make([]byte, 1000)
	_, err := conn.Read(answer)
	check(t, err)
	equal(t, bytes.HasPrefix(answer, []byte("SIP/2.0 503")) && bytes.Contains(answer, []byte("Retry-After: 1")), true)
	equal(t, len(server.arrivals), 0)
}

func TestOnlySoManyConnectionsAreFarIntoAMessage(t *testing.T) {
	large := make(chan struct{}, 1)
	read := func(size int) (*meter, error) {
		near, far := net.Pipe()
		defer near.Close()
		go func() {
			_, _ = io.WriteString(far, strings.Repeat("x", size)) // it may be cut off
			far.Close()
		}()
		m := &meter{Conn: near, large: large}
		_, err := io.Copy(io.Discard, m)
		return m, err
	}
	first, err := read(60000)
	check(t, err)
	_, err = read(60000)
	equal(t, errors.Is(err, errTooLarge), true)
	_, err = read(smallMessage)
	check(t, err)
	first.reset()
	_, err = read(60000)
	check(t, err)
}

func TestAStrangersConnectionGivesWayToANewcomer(t *testing.T) {
	server := open(t, settings.TCP, "127.0.0.1", func(l *limits) { l.connections = 2 })
	client, stranger := server.dial(), server.dial()
	write(t, client, text(1))
	server.Send(next(t, server.arrivals).flow, message(t, 1))
	write(t, stranger, text(1))
	next(t, server.arrivals)
	server.mu.Lock()
	for _, c := range server.connections {
		c.opened = c.opened.Add(-time.Minute)
	}
	server.mu.Unlock()

	write(t, server.dial(), text(2))
	equal(t, next(t, server.arrivals).text, text(2))
	isClosed(t, stranger)
	write(t, client, text(3))
	equal(t, next(t, server.arrivals).text, text(3))
}

func TestWhatWaitsForAStrangerWhoNeverReadsIsBounded(t *testing.T) {
	server := open(t, settings.TCP, "127.0.0.1")
	deaf := server.dial()
	write(t, deaf, text(1))
	challenge, err := signalling.Parse([]byte("SIP/2.0 401 Unauthorized\r\nContent-Length: 60000\r\n\r\n" + strings.Repeat("x", 60000)))
	check(t, err)
	flow := next(t, server.arrivals).flow
	for len(server.failures) == 0 {
		server.Send(flow, challenge)
		equal(t, server.unread.Load() <= maxUnread+ownUnread, true)
	}
	isClosed(t, deaf)
	server.Close()
	equal(t, server.unread.Load(), 0)
}

func TestAProvedConnectionOutlastsTheStrangersAtItsAddress(t *testing.T) {
	const room = 20
	s := &Sockets{connections: map[netip.AddrPort]*connection{}, closing: t.Context(), stopped: t.Context()}
	s.limits.connections, s.limits.patience = room, time.Hour
	nat := netip.MustParseAddr("192.0.2.1")
	for port := range uint16(room) {
		s.admit(settings.TCP, netip.AddrPortFrom(nat, port))
		if port%2 == 0 {
			s.gate.vouchFor(netip.AddrPortFrom(nat, port))
		}
	}
	for host := range byte(room / 2) {
		if s.admit(settings.TCP, netip.AddrPortFrom(netip.AddrFrom4([4]byte{198, 51, 100, host}), 5060)) == nil {
			t.Fatalf("newcomer %d found no room", host)
		}
	}
	for port := range uint16(room) {
		if kept := s.connections[netip.AddrPortFrom(nat, port)] != nil; kept != (port%2 == 0) {
			t.Errorf("port %d: kept is %v", port, kept)
		}
	}
}
