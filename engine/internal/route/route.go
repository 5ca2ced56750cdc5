// Package route is the language in which the rules steer voice without touching
// it: ports, and tables of who may speak and who listens. Package media does
// what they say.
//
// Every method here is called on the loop and does not block. Every callback
// comes on the loop, later, and never after the Close of what it belongs to.
package route

import (
	"net/netip"
	"time"

	"edged/engine/internal/wire/amr"
)

// Plane is a gateway's voice path.
type Plane interface {
	// Open binds a port. It fails when none is free.
	Open(control ControlHandler) (Port, error)
	// NewRelay starts a call's relay, with an empty table.
	NewRelay(observer Observer) Relay
}

// ControlHandler takes a datagram from a floor control socket, and reports
// whether it was of use. One that was not is counted as dropped. All voice that
// reached the port before the datagram has been relayed by then, so a Release
// cannot overtake the last syllable.
type ControlHandler func(from netip.AddrPort, datagram []byte) bool

// Port is a voice socket and a floor control socket. A call has one for all its
// legs, and a pre-established session has its own.
type Port interface {
	Numbers() (audio, floor uint16)
	// SendControl sends a datagram from the floor control socket.
	SendControl(to netip.AddrPort, datagram []byte)
	// Punch sends a datagram from the voice socket, to open a way through a NAT.
	Punch(to netip.AddrPort, datagram []byte)
	// WatchStrangers names who hears of RTP and RTCP that reach the voice socket
	// from no leg, with the sender's SSRC. A flood of them is thinned out.
	WatchStrangers(stranger func(from netip.AddrPort, ssrc uint32))
	Close()
}

// LegID names a leg within its call.
type LegID uint32

// Leg is one row of a Table.
type Leg struct {
	ID   LegID
	Port Port
	// Remote is where the leg's voice goes, and the only place it may come from.
	Remote netip.AddrPort
	// Format is what the leg is sent; Accepts is what it may send.
	Format  amr.Format
	Accepts []amr.Format
	Speaks  bool
	Listens bool
	// CatchUp, on a leg that is new to the relay, plays it the recorded speech
	// first, in order and at pace. Live speech queues behind that.
	CatchUp bool
}

// Table says who may speak and who listens. It is not changed once published.
type Table struct {
	Legs []Leg
	// Record keeps speech for legs that are yet to come.
	Record bool
}

// Relay carries one call's voice.
type Relay interface {
	// Publish takes effect before it returns.
	Publish(table Table)
	Close()
}

// MediaInterval is the least time between two reports of one sender's voice.
const MediaInterval = 100 * time.Millisecond

// Observer hears from a Relay.
type Observer interface {
	// Media says that a leg sent voice, relayed or not. The first packet after
	// Speaks changes is always reported.
	Media(leg LegID, ssrc uint32)
	// CaughtUp says that a CatchUp leg now hears live speech. It comes once for
	// each such leg, even if nothing was recorded.
	CaughtUp(leg LegID)
}
