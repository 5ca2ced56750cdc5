package sockets

import (
	"bytes"
	"net"
	"net/netip"
	"sync"
	"time"

	"edged/engine/internal/rate"
	"edged/engine/internal/signal"
	"edged/engine/internal/signalling"
)

// The rates of messages, sound or not. A source is an address and a port.
var (
	provedRate   = rate.Limit{Burst: 20000, Interval: time.Second / 10000}
	unprovedRate = rate.Limit{Burst: 4000, Interval: time.Second / 2000}
	// hostRate is for all the unproved sources at one address together.
	hostRate = rate.Limit{Burst: 8000, Interval: time.Second / 4000}
	// refusalRate keeps a flood with forged addresses from being reflected.
	refusalRate = rate.Limit{Burst: 20, Interval: time.Second / 20}
)

const (
	// Only largeMessages connections at once may be over smallMessage bytes into a message.
	smallMessage   = 12 << 10
	largeMessages  = 64
	parsedMessages = 8
	// Once maxUnread bytes wait for strangers who do not read, each may have ownUnread.
	maxUnread, ownUnread = 1 << 20, 4 << 10
	// ratePause is how long a connection that is over its rate goes unread.
	ratePause = 10 * time.Millisecond
)

// gate limits each source before its messages cost a parse. A source that has
// proved itself has an account of its own, which its neighbours behind a NAT
// cannot spend.
type gate struct {
	began time.Time

	mu                sync.Mutex
	proved, unproved  rate.Table[netip.AddrPort]
	hosts, handshakes rate.Table[netip.Addr]
	refusals          rate.Bucket
}

func (g *gate) admits(source netip.AddrPort) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	now := time.Since(g.began)
	if own := g.proved.Find(source); own != nil {
		return own.Take(provedRate, now)
	}
	return g.unproved.Get(source).Take(unprovedRate, now) && g.hosts.Get(source.Addr()).Take(hostRate, now)
}

func (g *gate) vouchFor(source netip.AddrPort) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.proved.Get(source)
}

func (g *gate) knows(source netip.AddrPort) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.proved.Find(source) != nil
}

func (g *gate) mayRefuse() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.refusals.Take(refusalRate, time.Since(g.began))
}

// receiveDatagram drops what is over its source's rate, and says so to some of it.
func (s *Sockets) receiveDatagram(flow signal.Flow, data []byte) {
	if s.gate.admits(flow.Remote) {
		s.receive(flow, data, proof{})
		return
	}
	s.dropped.Add(1)
	// Junk takes no answer, so it must not use up those that real requests are owed.
	if line, _, _ := bytes.Cut(data, []byte("\r\n")); bytes.HasSuffix(line, []byte(" SIP/2.0")) && s.gate.mayRefuse() {
		if refusal := signalling.TooFast(flow, data); refusal != nil {
			s.send(outbound{flow: flow, data: refusal})
		}
	}
}

// awaitTurn slows a connection to its rate, since a stream repeats nothing that is dropped.
func (s *Sockets) awaitTurn(c *connection) {
	for !s.gate.admits(c.remote) && c.alive.Err() == nil {
		time.Sleep(ratePause)
	}
}

// idleStranger returns a connection that has had time to prove itself and has
// not, or nil. The caller holds mu.
func (s *Sockets) idleStranger() *connection {
	for _, c := range s.connections {
		if !c.dialled && time.Since(c.opened) > s.limits.patience && !s.gate.knows(c.remote) {
			return c
		}
	}
	return nil
}

// charge counts a message that is to wait for a stranger, and reports whether there is room.
func (s *Sockets) charge(c *connection, out *outbound) bool {
	if s.gate.knows(c.remote) {
		return true
	}
	size := int64(len(out.data))
	if s.unread.Load()+size > maxUnread && c.unread.Load()+size > ownUnread {
		return false
	}
	out.cost = size
	s.unread.Add(size)
	c.unread.Add(size)
	return true
}

func (s *Sockets) refund(c *connection, out *outbound) {
	s.unread.Add(-out.cost)
	c.unread.Add(-out.cost)
}

// meter bounds the memory that unfinished messages and handshakes hold.
type meter struct {
	net.Conn
	// large has an element for each connection that is far into a message.
	large   chan struct{}
	read    int
	holding bool
}

func (m *meter) Read(p []byte) (int, error) {
	if m.read > smallMessage && !m.holding {
		select {
		case m.large <- struct{}{}:
			m.holding = true
		default:
			return 0, errTooLarge
		}
	}
	n, err := m.Conn.Read(p)
	m.read += n
	return n, err
}

// reset is called between messages.
func (m *meter) reset() {
	if m.holding {
		<-m.large
	}
	m.read, m.holding = 0, false
}
