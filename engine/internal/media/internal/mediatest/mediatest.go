// Package mediatest is what the tests of the voice path share: a loop, peers on
// loopback, and frames that carry a number.
package mediatest

import (
	"encoding/binary"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/wire/amr"
)

// Patience is how long a test waits for what is sure to come.
const Patience = 20 * time.Second

// The loopback addresses.
var (
	IPv4 = netip.MustParseAddr("127.0.0.1")
	IPv6 = netip.IPv6Loopback()
)

// Formats that differ in payload type and packing.
var (
	Efficient = amr.Format{PayloadType: 97}
	Renamed   = amr.Format{PayloadType: 104}
	Aligned   = amr.Format{PayloadType: 98, Packing: amr.OctetAligned}
	Formats   = []amr.Format{Efficient, Renamed, Aligned}
)

// Loop runs posted functions on the test's goroutine.
type Loop struct {
	// Full makes Post refuse.
	Full  atomic.Bool
	queue chan func()
}

// NewLoop returns an empty loop.
func NewLoop() *Loop { return &Loop{queue: make(chan func(), 4096)} }

// Post never blocks.
func (l *Loop) Post(f func()) bool {
	if l.Full.Load() {
		return false
	}
	select {
	case l.queue <- f:
		return true
	default:
		return false
	}
}

// Queued counts the functions that wait.
func (l *Loop) Queued() int { return len(l.queue) }

// Drain runs what has been posted.
func (l *Loop) Drain() {
	for len(l.queue) > 0 {
		(<-l.queue)()
	}
}

// Until runs the loop until done is true.
func (l *Loop) Until(t testing.TB, what string, done func() bool) {
	t.Helper()
	Await(t, what, func() bool {
		for len(l.queue) > 0 && !done() {
			(<-l.queue)()
		}
		return done()
	})
}

// Await waits for a state that announces itself by no event, such as a counter's.
func Await(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Frame is a frame of mode 2 that carries n, which must not be 0.
func Frame(n int) []byte {
	frame := make([]byte, 33)
	frame[0] = amr.FrameType(2).Header()
	binary.BigEndian.PutUint32(frame[1:], uint32(n))
	return frame
}

// Number undoes Frame. It is 0 for a frame that is not speech.
func Number(frame []byte) int {
	if len(frame) == 0 || !amr.TypeOf(frame[0]).IsSpeech() {
		return 0
	}
	return int(binary.BigEndian.Uint32(frame[1:]))
}

// Datagram builds a packet.
func Datagram(header packet.Header, format amr.Format, frames ...[]byte) []byte {
	datagram, err := amr.Pack(header.Append(nil, format.PayloadType), format.Packing, frames...)
	if err != nil {
		panic(err)
	}
	return datagram
}

// Numbered is packet n of a burst that begins at 1, and holds Frame(n).
func Numbered(ssrc uint32, format amr.Format, n int) []byte {
	header := packet.Header{SSRC: ssrc, Sequence: uint16(n), Timestamp: uint32(n) * amr.FrameTicks, Marker: n == 1}
	return Datagram(header, format, Frame(n))
}

// Parse takes a packet in any of Formats.
func Parse(t testing.TB, datagram []byte) *packet.Packet {
	t.Helper()
	p := new(packet.Packet)
	if err := p.Parse(datagram, Formats); err != nil {
		t.Fatalf("% x: %v", datagram, err)
	}
	return p
}

// Peer is the far end of a port.
type Peer struct {
	Conn    *net.UDPConn
	Address netip.AddrPort
	t       testing.TB
	buffer  [2048]byte
}

// NewPeer binds a socket on a loopback address until the test ends.
func NewPeer(t testing.TB, loopback netip.Addr) *Peer {
	t.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(loopback, 0)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return &Peer{Conn: conn, Address: netip.AddrPortFrom(loopback, conn.LocalAddr().(*net.UDPAddr).AddrPort().Port()), t: t}
}

// Send sends to a port number on the peer's own address.
func (p *Peer) Send(port uint16, datagram []byte) {
	if _, err := p.Conn.WriteToUDPAddrPort(datagram, netip.AddrPortFrom(p.Address.Addr(), port)); err != nil {
		p.t.Fatal(err)
	}
}

// Numbers is a port, as far as a peer knows it.
type Numbers interface{ Numbers() (audio, floor uint16) }

// SendVoice sends to a port's voice socket.
func (p *Peer) SendVoice(to Numbers, datagram []byte) {
	audio, _ := to.Numbers()
	p.Send(audio, datagram)
}

// SendControl sends to a port's floor control socket.
func (p *Peer) SendControl(to Numbers, datagram []byte) {
	_, floor := to.Numbers()
	p.Send(floor, datagram)
}

// Receive returns the next datagram, valid until the next call, and its source port.
func (p *Peer) Receive() (datagram []byte, from uint16) {
	_ = p.Conn.SetReadDeadline(time.Now().Add(Patience))
	n, source, err := p.Conn.ReadFromUDPAddrPort(p.buffer[:])
	if err != nil {
		p.t.Fatal(err)
	}
	return p.buffer[:n], source.Port()
}

// Pending returns copies of the datagrams that have arrived. It finds their end
// by sending itself an empty one.
func (p *Peer) Pending() (datagrams [][]byte) {
	p.Send(p.Address.Port(), nil)
	for {
		datagram, from := p.Receive()
		if from == p.Address.Port() {
			return datagrams
		}
		datagrams = append(datagrams, append([]byte(nil), datagram...))
	}
}

// Sequence returns first, first+1 and so on up to last.
func Sequence(first, last int) (numbers []int) {
	for n := first; n <= last; n++ {
		numbers = append(numbers, n)
	}
	return numbers
}
