package udp

import (
	"bytes"
	"net/netip"
	"slices"
	"sync"

	"edged/engine/internal/media/protect"
	"edged/engine/internal/route"
)

// maxEarly is two seconds of voice, and the floor messages around it.
const maxEarly = 128

// guard is a route.Guard. It belongs to the loop.
type guard struct {
	binder  *Binder
	pair    *Pair // nil until the session has a port
	session protect.Session
	closed  bool
}

// NewGuard is route.Guards's, for the loop that post leads to.
func (b *Binder) NewGuard(spent func(), post func(func()) bool) route.Guard {
	g := &guard{binder: b}
	g.session.Spent = func() bool {
		return post(func() {
			if !g.closed {
				spent()
			}
		})
	}
	return g
}

func (g *guard) Set(a route.Agreement) {
	pair := g.pair
	if pair == nil || pair.voice.port != a.Port || pair.Closed() {
		pair = g.binder.pairAt(a.Port)
	}
	if g.pair != nil && g.pair != pair {
		g.pair.screen.Remove(&g.session)
	}
	if g.pair = pair; pair != nil {
		pair.screen.Set(&g.session, a)
		pair.retryEarly()
	}
	g.binder.embargo.set(g, pair == nil && a.Secrecy == route.Sealed, protect.Addresses(&a))
}

func (g *guard) Close() {
	g.closed = true
	g.Set(route.Agreement{})
}

func (b *Binder) pairAt(port uint16) *Pair {
	b.mu.Lock()
	defer b.mu.Unlock()
	for pair := range b.pairs {
		if pair.voice.port == port {
			return pair
		}
	}
	return nil
}

// embargo has the addresses of sealed sessions whose port is not yet known. No
// port sends there in clear.
type embargo struct {
	mu sync.RWMutex
	on map[*guard][4]netip.AddrPort
}

func (e *embargo) set(g *guard, holds bool, addresses [4]netip.AddrPort) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.on == nil {
		e.on = map[*guard][4]netip.AddrPort{}
	}
	if delete(e.on, g); holds {
		e.on[g] = addresses
	}
}

func (e *embargo) covers(messages ...Message) bool {
	e.mu.RLock()
	defer e.mu.RUnlock()
	for _, addresses := range e.on {
		if slices.ContainsFunc(messages, func(m Message) bool { return slices.Contains(addresses[:], Canonical(m.To)) }) {
			return true
		}
	}
	return false
}

// sealing is a pair's room for protected datagrams. It grows to the largest
// fan-out and is then reused.
type sealing struct {
	opened []byte // belongs to the pair's goroutine

	mu       sync.Mutex
	arena    []byte
	messages []Message
	early    []earlyDatagram
}

type earlyDatagram struct {
	socket protect.Socket
	datagram
}

// send sends messages as their sessions have agreed.
func (p *Pair) send(from *socket, messages []Message) int {
	embargoed := p.binder.embargo.covers(messages...)
	if !embargoed && !p.screen.Strict() {
		return from.send(messages)
	}
	s := &p.sealing
	s.mu.Lock()
	defer s.mu.Unlock()
	size := 0
	for _, m := range messages {
		size += len(m.Header) + len(m.Payload) + protect.Overhead
	}
	s.arena, s.messages = slices.Grow(s.arena, size), s.messages[:0]
	room := s.arena[:size]
	for _, m := range messages {
		length := len(m.Header) + len(m.Payload)
		own := append(append(room[:0:length+protect.Overhead], m.Header...), m.Payload...)
		room = room[length+protect.Overhead:]
		own = p.screen.Seal(Canonical(m.To), own)
		if inClear := len(own) == length; own != nil && (!inClear || !embargoed || !p.binder.embargo.covers(m)) {
			s.messages = append(s.messages, Message{To: m.To, Payload: own})
		}
	}
	return from.send(s.messages)
}

// open puts a datagram in clear, and reports whether it counts.
func (p *Pair) open(socket protect.Socket, d *datagram) bool {
	if !p.screen.Strict() {
		return true
	}
	if p.sealing.opened == nil {
		p.sealing.opened = make([]byte, maxDatagram)
	}
	return p.openInto(p.sealing.opened, socket, d)
}

// openInto holds the lock throughout, so that no answer slips between the
// verdict and the keeping of an early datagram.
func (p *Pair) openInto(room []byte, socket protect.Socket, d *datagram) bool {
	s := &p.sealing
	s.mu.Lock()
	defer s.mu.Unlock()
	opened, early := p.screen.Open(socket, d.from, d.data, room)
	switch {
	case opened != nil:
		d.data = opened
	case early && len(s.early) < maxEarly:
		s.early = append(s.early, earlyDatagram{socket, datagram{d.from, bytes.Clone(d.data)}})
	default:
		p.handlers.Dropped.Add(1)
	}
	return opened != nil
}

// retryEarly looks again at what outran an answer, once the rules have had that too.
func (p *Pair) retryEarly() {
	p.sealing.mu.Lock()
	early := p.sealing.early
	p.sealing.early = nil
	p.sealing.mu.Unlock()
	if len(early) == 0 {
		return
	}
	p.handlers.Post(func() {
		for _, e := range early {
			switch {
			case p.Closed() || !p.openInto(nil, e.socket, &e.datagram):
			case e.socket == protect.Voice:
				p.handlers.Voice(e.from, e.data)
			default:
				p.posted.Add(1)
				p.deliver(e.from, e.data)
			}
		}
	})
}
