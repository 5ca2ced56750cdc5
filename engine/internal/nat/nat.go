// Package nat gets voice and floor control through a NAT. The side behind one
// punches both ports outwards, with a token from the other side's description.
// The other side latches on to where the punches come from.
package nat

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/internal/wire/sdp"
)

// Socket is one of a leg's two.
type Socket uint8

// The sockets.
const (
	Voice Socket = iota
	Floor
)

// Match is how sure it is that a datagram from an unknown address is a leg's.
type Match uint8

// The matches, weakest first.
const (
	NoMatch Match = iota
	// SameHost is good only if no other leg could be the sender.
	SameHost
	ByToken
)

// Latch finds where a leg's media really is. It moves only to the host that the
// signalling came from, or to a declared address that has itself spoken, unless a
// configured proxy or peer hides the host. Once a token has placed a socket, only
// the token moves it, and only to another port of that host, as when a NAT has
// forgotten the binding. So nobody else can take a leg over, or aim its voice at a
// third party.
type Latch struct {
	// Token is offered as mc_floor_ssrc.
	Token uint32
	// host is invalid behind a proxy.
	host      netip.Addr
	behindNAT bool
	// believed says that a description may name another host, as a peer's may.
	believed bool

	declared, actual [2]netip.AddrPort
	placed           [2]Match
}

// NewLatch returns the latch of a leg whose signalling came from source.
func NewLatch(token uint32, source signal.Target) Latch {
	if source.ViaProxy || source.Peer != "" && len(source.Route) > 0 {
		return Latch{Token: token, believed: true}
	}
	return Latch{Token: token, host: source.Flow.Remote.Addr().WithZone(""), behindNAT: source.BehindNAT, believed: source.Peer != ""}
}

// Needed reports whether the leg may be behind a NAT.
func (l *Latch) Needed() bool { return l.behindNAT || !l.host.IsValid() }

// Describe takes the leg's description. Until a socket is heard from, a NAT is
// taken to have kept its port.
func (l *Latch) Describe(terms *sdp.Terms) {
	for socket, declared := range [...]netip.AddrPort{Voice: terms.Audio, Floor: terms.Floor} {
		if declared == l.declared[socket] || declared.Addr().IsUnspecified() {
			continue
		}
		l.declared[socket], l.actual[socket], l.placed[socket] = declared, declared, NoMatch
		if l.hidden(Socket(socket)) && declared.IsValid() {
			l.actual[socket] = netip.AddrPortFrom(l.host, declared.Port())
		}
	}
}

func (l *Latch) hidden(socket Socket) bool {
	return (l.behindNAT || !l.believed) && l.declared[socket].Addr() != l.host
}

// Address is where a socket is believed to be. It is invalid if that is unknown.
func (l *Latch) Address(socket Socket) netip.AddrPort { return l.actual[socket] }

// Guessed reports whether Address is only a guess.
func (l *Latch) Guessed(socket Socket) bool { return l.hidden(socket) && l.placed[socket] == NoMatch }

// Matches rates a datagram with the given sender's SSRC.
func (l *Latch) Matches(socket Socket, from netip.AddrPort, ssrc uint32) Match {
	match := NoMatch
	switch {
	case l.host.IsValid() && from.Addr() != l.host && (from != l.declared[socket] || !l.hidden(socket)):
	case ssrc == l.Token:
		match = ByToken
	case l.hidden(socket):
		match = SameHost
	}
	rebound := match == ByToken && from != l.actual[socket] && from.Addr() == l.actual[socket].Addr()
	if match <= l.placed[socket] && !rebound {
		return NoMatch
	}
	return match
}

// Place moves a socket. With NoMatch and no address, it gives up a wrong guess.
func (l *Latch) Place(socket Socket, at netip.AddrPort, by Match) {
	l.actual[socket], l.placed[socket] = at, by
}

// Follow places a socket at from if the datagram matches, and reports whether it
// did. It is for a port that no other leg could be sending to from that host.
func (l *Latch) Follow(socket Socket, from netip.AddrPort, ssrc uint32) bool {
	match := l.Matches(socket, from, ssrc)
	if match != NoMatch {
		l.Place(socket, from, match)
	}
	return match != NoMatch
}

// IsPunch reports whether a datagram is one that a Puncher sends.
func IsPunch(datagram []byte) bool { return bytes.Equal(datagram, punchWith(SenderOf(datagram))) }

// punchWith is an Ack that acknowledges nothing, and so draws no answer.
func punchWith(token uint32) []byte { return mcpt.Message{Type: mcpt.Ack, SSRC: token}.Append(nil) }

// SenderOf returns the SSRC in a floor control datagram's header.
func SenderOf(datagram []byte) uint32 {
	if len(datagram) < 8 {
		return 0
	}
	return binary.BigEndian.Uint32(datagram[4:])
}

// The first punches come close together, in case one is lost or comes too soon.
// Few NATs forget a UDP binding within the last interval.
const (
	firstPunch = 100 * time.Millisecond
	lastPunch  = 20 * time.Second
)

// Puncher keeps a port's two bindings open. The zero value is stopped.
type Puncher struct {
	timer clock.Timer
	punch func(wait time.Duration)
}

// Start punches towards terms until Stop, if they hold a token. Without floor
// control there is none to hold, and the other side goes by the host alone.
func (p *Puncher) Start(c *clock.Clock, port route.Port, terms sdp.Terms) {
	p.Stop()
	if terms.Options.FloorSSRC == 0 && terms.Floor.IsValid() {
		return
	}
	datagram := punchWith(terms.Options.FloorSSRC)
	p.punch = func(wait time.Duration) {
		port.Punch(terms.Audio, datagram)
		if terms.Floor.IsValid() {
			port.SendControl(terms.Floor, datagram)
		}
		c.Start(&p.timer, wait, func() { p.punch(min(2*wait, lastPunch)) })
	}
	p.punch(firstPunch)
}

// Renew punches at once, unless it is stopped, because voice is about to flow.
// One lost punch may have been enough for a NAT to forget.
func (p *Puncher) Renew() {
	if p.timer.Running() {
		p.punch(firstPunch)
	}
}

// Stop ends the punches.
func (p *Puncher) Stop() { p.timer.Stop() }
