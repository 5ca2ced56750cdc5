package hal

import "time"

// KeyLease is the longest that a radio's key need stay on without being set again.
const KeyLease = time.Second

// Radio is the wiring of a donor radio.
type Radio struct {
	// Audio captures what the radio receives, and plays what it is to transmit.
	Audio Audio
	// Key makes it transmit. While it is on, it is set again within each KeyLease.
	Key Lamp
	// Carrier is closed while it receives, Grant once a trunked system has given
	// it a channel, and Emergency by its emergency output. Each may be nil.
	Carrier, Grant, Emergency Button
}
