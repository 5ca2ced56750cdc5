package demo

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"sync"
	"sync/atomic"
)

var (
	mediaLine     = regexp.MustCompile(`(?m)^(m=\w+) (\d+)`)
	contentLength = regexp.MustCompile(`(?m)^Content-Length: \d+`)
)

// backhaul stands for the mobile network between the vehicle and the station, so
// that it can be cut with no privilege. All that they exchange goes through it.
type backhaul struct {
	// cut drops every packet, and tells nobody.
	cut atomic.Bool

	mu sync.Mutex
	// relays is by the station's port, and nil once closed.
	relays  map[uint16]*net.UDPConn
	running sync.WaitGroup
}

func newBackhaul() *backhaul { return &backhaul{relays: map[uint16]*net.UDPConn{}} }

// to returns the address by which the vehicle reaches one of the station's.
func (b *backhaul) to(station netip.AddrPort) (netip.AddrPort, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.relays == nil {
		return netip.AddrPort{}, net.ErrClosed
	}
	if b.relays[station.Port()] == nil {
		conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: station.Addr().AsSlice()})
		if err != nil {
			return netip.AddrPort{}, err
		}
		b.relays[station.Port()] = conn
		b.running.Go(func() { b.relay(conn, station) })
	}
	return b.relays[station.Port()].LocalAddr().(*net.UDPAddr).AddrPort(), nil
}

func (b *backhaul) relay(conn *net.UDPConn, station netip.AddrPort) {
	var vehicle netip.AddrPort
	buffer := make([]byte, 1<<16)
	for {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return
		}
		packet, to := buffer[:n], station
		if from == station {
			packet, to = b.divert(packet, station.Addr()), vehicle
		} else {
			vehicle = from
		}
		if !b.cut.Load() {
			_, _ = conn.WriteToUDPAddrPort(packet, to) // a network may lose it
		}
	}
}

// divert makes the ports in the station's SDP lead through the backhaul.
func (b *backhaul) divert(packet []byte, station netip.Addr) []byte {
	head, body, _ := bytes.Cut(packet, []byte("\r\n\r\n"))
	if !mediaLine.Match(body) {
		return packet
	}
	body = mediaLine.ReplaceAllFunc(body, func(line []byte) []byte {
		parts := mediaLine.FindSubmatch(line)
		port, _ := strconv.ParseUint(string(parts[2]), 10, 16)
		relay, _ := b.to(netip.AddrPortFrom(station, uint16(port))) // port 0 refuses the stream
		return fmt.Appendf(nil, "%s %d", parts[1], relay.Port())
	})
	return fmt.Appendf(nil, "%s\r\n\r\n%s", contentLength.ReplaceAll(head, fmt.Append(nil, "Content-Length: ", len(body))), body)
}

func (b *backhaul) close() {
	b.mu.Lock()
	for _, conn := range b.relays {
		conn.Close()
	}
	b.relays = nil
	b.mu.Unlock()
	b.running.Wait()
}
