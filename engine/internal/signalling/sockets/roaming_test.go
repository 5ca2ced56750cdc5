package sockets

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"syscall"
	"testing"
	"time"

	"edged/engine/internal/signal"
	"edged/engine/internal/signalling"
	"edged/engine/settings"
)

// formerAddress is reserved for documentation, so it is not this machine's. It
// is only ever claimed as a source.
var formerAddress = netip.MustParseAddrPort("203.0.113.77:5060")

func anyMessage(t *testing.T) *signalling.Message {
	m, err := signalling.Parse([]byte(text(0)))
	check(t, err)
	return m
}

func TestAStaleLocalAddressGivesWayToTheNewOne(t *testing.T) {
	for _, wildcard := range []string{"0.0.0.0", "::"} {
		station, vehicle := open(t, settings.UDP, "127.0.0.1"), open(t, settings.UDP, wildcard)
		flow, want := station.at("127.0.0.1"), vehicle.at("127.0.0.1").Remote
		for _, flow.Local = range []netip.AddrPort{{}, formerAddress} {
			local, _ := vehicle.Resolve(flow)
			equal(t, local, want)
			vehicle.Send(flow, anyMessage(t))
			equal(t, next(t, station.arrivals).flow.Remote, want)
		}
	}
}

func TestKeepAlivesReplaceThoseBefore(t *testing.T) {
	vehicle := open(t, settings.UDP, "127.0.0.1")
	vehicle.KeepAlive(vehicle.Endpoints()...)
	equal(t, len(vehicle.kept), 1)
	vehicle.KeepAlive()
	equal(t, len(vehicle.kept), 0)
	equal(t, defaultLimits.keepAlive <= 20*time.Second, true)
}

func TestADroppedConnectionIsResetAndDialledAfresh(t *testing.T) {
	for name, drop := range map[string]func(*end, signal.Flow){
		"on request": (*end).Disconnect,
		"once its address is gone": func(e *end, flow signal.Flow) {
			e.mu.Lock()
			e.connections[flow.Remote].local = formerAddress
			e.mu.Unlock()
			local, connected := e.Resolve(flow)
			equal(t, local, e.at("127.0.0.1").Remote)
			equal(t, connected, false)
		},
	} {
		listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.MustParseAddrPort("127.0.0.1:0")))
		check(t, err)
		check(t, listener.SetDeadline(time.Now().Add(longEnough)))
		vehicle, flow := open(t, settings.TCP, "0.0.0.0"), signal.Flow{Transport: settings.TCP, Remote: addressOf(listener.Addr())}
		for range 2 {
			vehicle.Send(flow, anyMessage(t))
			conn, err := listener.Accept()
			check(t, err)
			check(t, conn.SetDeadline(time.Now().Add(longEnough)))
			_, err = io.ReadFull(conn, make([]byte, len(text(0))))
			check(t, err)
			drop(vehicle, flow)
			if _, err := conn.Read(make([]byte, 1)); !errors.Is(err, syscall.ECONNRESET) {
				t.Errorf("%s: got %v, want a reset", name, err)
			}
			conn.Close()
		}
		listener.Close()
	}
}
