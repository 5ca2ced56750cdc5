// Package sdp reads and writes session descriptions, and makes the offers and
// answers of an MCPTT session: AMR-WB speech and a floor control stream. It
// exists because general parsers refuse "m=application 1234 udp MCPTT".
package sdp

import (
	"net/netip"

	"edged/engine/internal/wire/amr"
)

// Local is where one side receives media.
type Local struct {
	Address              netip.Addr
	AudioPort, FloorPort uint16
	// Protected says that the session is not to be had in clear.
	Protected bool
}

// FloorOptions are the parameters of a=fmtp:MCPTT (TS 24.380 clause 14). Zero
// values are absent.
type FloorOptions struct {
	Queueing        bool   // mc_queueing
	Priority        uint8  // mc_priority
	Granted         bool   // mc_granted
	ImplicitRequest bool   // mc_implicit_request
	SSRC            uint32 // mc_ssrc
	FloorSSRC       uint32 // mc_floor_ssrc
}

// Terms are what a description says of the side that sent it.
type Terms struct {
	Audio netip.AddrPort
	// Formats holds the usable AMR-WB formats, preferred first. It is never empty.
	Formats []amr.Format
	// Sends and Receives follow the direction attribute. Receives is also
	// false for a stream put on hold by an unspecified address.
	Sends, Receives bool
	// Floor is invalid when there is no floor control stream.
	Floor   netip.AddrPort
	Options FloorOptions
	// Protected says that the media is encrypted, or stays within this machine.
	Protected bool
	// AudioLine and FloorLine number the two m-lines from 1; 0 is none.
	AudioLine, FloorLine uint8
}
