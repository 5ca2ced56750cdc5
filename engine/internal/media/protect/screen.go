// Package protect is SRTP and SRTCP at the edge of a media port, so that the relay
// and the rules work on clear packets and cannot forget to encrypt one. It fails
// closed: on a port with a sealed session, nothing passes in clear unless a clear
// session accounts for it.
package protect

import (
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"edged/engine/internal/route"
)

// linger keeps a closed session's addresses sealed until the rules have let go of them.
const linger = 5 * time.Second

// Socket is one of a port's two.
type Socket uint8

// The sockets.
const (
	Voice Socket = iota
	Floor
)

// Session is one session's keys and addresses. The Screen that it is on guards it.
type Session struct {
	// Spent is called, on any goroutine, until it returns true.
	Spent func() bool

	route.Agreement
	out, in *cipher
	// heard is where its genuine packets last came from.
	heard    [2]netip.AddrPort
	closed   time.Time
	reported bool
}

// Addresses returns where an agreement's media may be before any has come: as
// declared, or with the same ports at the signalling's host.
func Addresses(a *route.Agreement) [4]netip.AddrPort {
	return [...]netip.AddrPort{a.Audio, a.Floor, netip.AddrPortFrom(a.Host, a.Audio.Port()), netip.AddrPortFrom(a.Host, a.Floor.Port())}
}

func (s *Session) mayBeAt(from netip.AddrPort) bool {
	return s.closed.IsZero() && (s.AnyHost || from.Addr() == s.Host || from == s.Audio || from == s.Floor)
}

func (s *Session) checkRoom() {
	if !s.reported && (s.out.spent() || s.in.spent()) {
		s.reported = s.Spent()
	}
}

// Screen holds the sessions of one port. The zero value passes everything.
type Screen struct {
	strict atomic.Bool

	mu         sync.Mutex
	sessions   []*Session // oldest first
	awaiting   bool
	sealedAt   map[netip.AddrPort]*Session
	clearAt    map[netip.AddrPort]bool
	clearHosts map[netip.Addr]bool
}

// Strict is false while Open and Seal would change nothing.
func (c *Screen) Strict() bool { return c.strict.Load() }

// Set adds or changes a session, which must be on no other screen.
func (c *Screen) Set(s *Session, a route.Agreement) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if a.Audio != s.Audio || a.Floor != s.Floor || a.Host != s.Host {
		s.heard = [2]netip.AddrPort{}
	}
	// A cipher outlasts a time without keys: ours must never start its count again.
	if s.Agreement, s.in = a, s.in.with(a.Receive); a.Send.Material != "" {
		s.out = s.out.with(a.Send)
	}
	if !slices.Contains(c.sessions, s) {
		c.sessions = append(c.sessions, s)
	}
	c.arrange()
}

// Remove takes a session off, and leaves its addresses sealed for a while.
func (c *Screen) Remove(s *Session) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.Index(c.sessions, s); i >= 0 {
		c.sessions[i] = &Session{Agreement: s.Agreement, heard: s.heard, closed: time.Now()}
		c.arrange()
	}
}

func (c *Screen) arrange() {
	c.sessions = slices.DeleteFunc(c.sessions, func(s *Session) bool {
		return !s.closed.IsZero() && (s.Secrecy != route.Sealed || time.Since(s.closed) > linger)
	})
	c.awaiting = slices.ContainsFunc(c.sessions, func(s *Session) bool { return s.Secrecy == route.Awaited })
	c.strict.Store(slices.ContainsFunc(c.sessions, func(s *Session) bool { return s.Secrecy != route.Clear }))
	c.sealedAt, c.clearAt, c.clearHosts = nil, nil, nil
	if !c.Strict() {
		return
	}
	c.sealedAt, c.clearAt, c.clearHosts = map[netip.AddrPort]*Session{}, map[netip.AddrPort]bool{}, map[netip.Addr]bool{}
	for _, s := range c.sessions {
		for _, at := range Addresses(&s.Agreement) {
			if s.Secrecy == route.Clear {
				c.clearAt[at], c.clearHosts[s.Host] = true, true
			} else if s.Secrecy == route.Sealed && s.closed.IsZero() {
				c.sealedAt[at] = s
			}
		}
	}
	for _, s := range c.sessions {
		if s.Secrecy == route.Sealed {
			delete(c.clearHosts, s.Host)
		}
		for _, at := range s.heard {
			if at.IsValid() && s.closed.IsZero() {
				c.sealedAt[at] = s
			}
		}
	}
}

func (c *Screen) passesClear(at netip.AddrPort) bool {
	return !c.Strict() || c.sealedAt[at] == nil && (c.clearAt[at] || c.clearHosts[at.Addr()])
}

// Open returns a datagram in clear, perhaps in room, or nil if it does not count.
// Then early says that an answer which is still to come may explain it.
func (c *Screen) Open(socket Socket, from netip.AddrPort, datagram, room []byte) (opened []byte, early bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	known := c.sealedAt[from]
	if known == nil && c.clearAt[from] {
		return datagram, false
	}
	if known != nil {
		if opened = known.in.open(room, datagram); opened != nil {
			c.hear(known, socket, from)
			return opened, false
		}
	}
	// Behind a NAT, only the key shows whose a packet is.
	for _, s := range c.sessions {
		if s != known && s.in != nil && s.mayBeAt(from) {
			if opened = s.in.open(room, datagram); opened != nil {
				c.hear(s, socket, from)
				return opened, false
			}
		}
	}
	if c.passesClear(from) {
		return datagram, false
	}
	return nil, c.awaiting
}

func (c *Screen) hear(s *Session, socket Socket, from netip.AddrPort) {
	s.checkRoom()
	if other := c.sealedAt[from]; other != s || s.heard[socket] != from {
		if other != nil && other.heard[socket] == from {
			other.heard[socket] = netip.AddrPort{}
		}
		s.heard[socket] = from
		c.arrange()
	}
}

// Seal returns a datagram as it may go to an address, or nil if it may not. It
// works in place, and needs Overhead to spare.
func (c *Screen) Seal(to netip.AddrPort, datagram []byte) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.passesClear(to) {
		return datagram
	}
	s := c.sealedAt[to]
	if s == nil || s.Send.Material == "" {
		return nil
	}
	sealed := s.out.seal(datagram)
	s.checkRoom()
	return sealed
}
