package route

import (
	"net/netip"

	"edged/engine/internal/wire/sdp"
)

// Guards protect media below the rules, which see only what is in clear.
type Guards interface {
	// NewGuard is for one session. spent says that its keys can serve no more senders.
	NewGuard(spent func()) Guard
}

// Guard tells the voice path what a session has agreed.
type Guard interface {
	// Set takes effect before it returns.
	Set(agreement Agreement)
	Close()
}

// Secrecy is how far a session has come with its keys.
type Secrecy uint8

// The states.
const (
	Clear Secrecy = iota
	// Awaited keeps what arrives, until the answer says how to read it.
	Awaited
	// Sealed sends and takes nothing in clear, even if it has no keys.
	Sealed
)

// Agreement is one session's media, however its keys were come by.
type Agreement struct {
	Secrecy Secrecy
	// Port is our voice port, or 0 until the rules have chosen it.
	Port uint16
	// Host is where the signalling comes from. With AnyHost, a proxy hides that.
	Host    netip.Addr
	AnyHost bool
	// Audio and Floor are as the other side declared them.
	Audio, Floor  netip.AddrPort
	Send, Receive sdp.Key
}
