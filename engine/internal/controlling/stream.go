package controlling

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"

	"edged/engine/internal/nat"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/amr"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/internal/wire/sdp"
)

var errNoAnswer = errors.New("no session description in the answer")

type legState uint8

const (
	// calling is a side whose INVITE awaits our answer.
	calling legState = iota
	// invited is a side whose answer we await.
	invited
	joined
	ended
)

// stream is what a leg and a trunk have in common: a state, voice and floor control.
type stream struct {
	id    route.LegID
	call  *call
	state legState
	port  route.Port
	// address is ours, as the other side reaches it.
	address netip.Addr
	// local is our latest description, and terms are the other side's.
	local   *sdp.Session
	terms   sdp.Terms
	accepts []amr.Format
	latch   nat.Latch
	ssrc    uint32
	onFloor bool
	// behind says that the other side is first played the speech that it missed.
	behind bool
	// held, while it is not nil, keeps floor messages behind a SIP response.
	held []mcpt.Message
	// heard, if set, is called for each floor control datagram.
	heard func()
}

func (c *call) addStream(state legState, address netip.Addr, source signal.Target) *stream {
	c.lastStream++
	s := &stream{id: c.lastStream, call: c, state: state, port: c.port, address: address, ssrc: c.f.Random.Uint32() | 1}
	s.latch = nat.NewLatch(c.f.Random.Uint32()|1, source)
	c.streams = append(c.streams, s)
	return s
}

func (s *stream) progress() legState { return s.state }

// close takes the stream out of the call, and off its floor.
func (s *stream) close() {
	c := s.call
	c.streams = slices.DeleteFunc(c.streams, func(other *stream) bool { return other == s })
	if s.onFloor {
		s.onFloor = false
		c.floor.Leave(s.id)
	}
}

// streamByID relies on ids rising in the order of the list.
func (c *call) streamByID(id route.LegID) *stream {
	if i, found := slices.BinarySearchFunc(c.streams, id, func(s *stream, id route.LegID) int { return cmp.Compare(s.id, id) }); found {
		return c.streams[i]
	}
	return nil
}

func (s *stream) localSide() sdp.Local {
	audio, floorPort := s.port.Numbers()
	return sdp.Local{Address: s.address, AudioPort: audio, FloorPort: floorPort, Protected: s.call.group.protected()}
}

// token is our mc_floor_ssrc, for a side that has given its own or may need ours.
func (s *stream) token() uint32 {
	if s.terms.Options.FloorSSRC != 0 || s.latch.Needed() {
		return s.latch.Token
	}
	return 0
}

// TermsOf reports whether a description, which may be nil, has the speech and
// floor control that a group's call needs.
func TermsOf(description *sdp.Session) (sdp.Terms, bool) {
	if description == nil {
		return sdp.Terms{}, false
	}
	terms, err := description.Terms()
	return terms, err == nil && terms.Floor.IsValid()
}

// takeOffer takes the terms of the other side's offer.
func (s *stream) takeOffer(terms sdp.Terms) {
	s.terms, s.accepts = terms, terms.Formats
	s.latch.Describe(&terms)
	for _, socket := range []nat.Socket{nat.Voice, nat.Floor} {
		if s.latch.Guessed(socket) && s.call.streamAt(s.port, socket, s.latch.Address(socket), s) != nil {
			s.latch.Place(socket, netip.AddrPort{}, nat.NoMatch)
		}
	}
}

// takeAnswer takes the answer to our offer. The other side may send on the
// payload types that we offered, or on those that it answered with.
func (s *stream) takeAnswer(answer *sdp.Session) error {
	if answer == nil {
		return errNoAnswer
	}
	terms, err := answer.Terms()
	if err != nil {
		return err
	}
	if s.call.group.exposedBy(terms) {
		return errInClear
	}
	terms.Options.ImplicitRequest = false
	s.takeOffer(terms)
	if offered, err := s.local.Terms(); err == nil {
		s.accepts = amr.Union(s.accepts, offered.Formats)
	}
	return nil
}

func (c *call) streamAt(port route.Port, socket nat.Socket, at netip.AddrPort, except *stream) *stream {
	for _, s := range c.streams {
		if s != except && s.port == port && s.latch.Address(socket) == at {
			return s
		}
	}
	return nil
}

// locate returns the stream that a datagram is from, and latches it if it is
// behind a NAT. A token outranks another stream's guess at the same address.
func (c *call) locate(port route.Port, socket nat.Socket, from netip.AddrPort, ssrc uint32) *stream {
	known := c.streamAt(port, socket, from, nil)
	var likely []*stream
	for _, s := range c.streams {
		switch match := s.latch.Matches(socket, from, ssrc); {
		case s.port != port:
		case match == nat.ByToken:
			if known != nil && known != s {
				known.latch.Place(socket, netip.AddrPort{}, nat.NoMatch)
			}
			s.place(socket, from, match)
			return s
		case match == nat.SameHost:
			likely = append(likely, s)
		}
	}
	if known == nil && len(likely) == 1 {
		likely[0].place(socket, from, nat.SameHost)
		return likely[0]
	}
	return known
}

// place latches a socket. What was sent to the wrong place before is said again.
func (s *stream) place(socket nat.Socket, at netip.AddrPort, by nat.Match) {
	wasRight := s.latch.Address(socket) == at && !s.latch.Guessed(socket)
	s.latch.Place(socket, at, by)
	switch {
	case wasRight || !s.onFloor:
	case socket == nat.Voice:
		s.call.publish()
	default:
		s.call.floor.Refresh(s.id)
	}
}

// handlers give the call what reaches a port. port is asked for late, so that the
// handlers can be made before it is open.
func (c *call) handlers(port *route.Port) PortHandlers {
	return PortHandlers{
		Stranger: func(from netip.AddrPort, ssrc uint32) { c.locate(*port, nat.Voice, from, ssrc) },
		Control: func(from netip.AddrPort, datagram []byte) bool {
			messages, err := mcpt.Parse(datagram)
			if len(messages) == 0 {
				return false
			}
			s := c.locate(*port, nat.Floor, from, nat.SenderOf(datagram))
			return s != nil && s.receive(messages) && err == nil
		},
	}
}

func (s *stream) receive(messages []mcpt.Message) bool {
	if s.heard != nil {
		s.heard()
	}
	for _, m := range messages {
		if m.SSRC == s.latch.Token {
			m.SSRC = s.ssrc // or the token would be announced as the talker's
		}
		if s.onFloor {
			s.learnAlias(&m)
			s.call.floor.Receive(s.id, m)
		}
	}
	return s.onFloor || messages[0].Type == mcpt.Ack
}

func (s *stream) send(m mcpt.Message) {
	if s.held != nil {
		s.held = append(s.held, m)
	} else if to := s.latch.Address(nat.Floor); to.IsValid() {
		s.port.SendControl(to, m.Append(nil))
	}
}

// hold keeps floor messages back until sendHeld.
func (s *stream) hold() { s.held = []mcpt.Message{} }

func (s *stream) sendHeld() {
	held := s.held
	s.held = nil
	for _, m := range held {
		s.send(m)
	}
}
