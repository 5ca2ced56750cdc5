package settings

import "time"

// Radio is a donor radio, whose user is homed in the interworking function.
type Radio struct {
	User, Group ID
	// GroupType says how Group is called, if it is a peer's.
	GroupType GroupType
	// Port names the radio's wiring among the devices.
	Port string
	// Encrypted says that its channel is, so it may carry any group that requires
	// protection. Otherwise Group is the only such group that it carries.
	Encrypted bool

	// KeyUpDelay is how long speech waits for a transmitter that has no grant input.
	KeyUpDelay time.Duration
	// KeyHang is how long the key outlasts the speech.
	KeyHang time.Duration
	// KeyTimeout and CarrierTimeout are the longest transmission and reception.
	KeyTimeout, CarrierTimeout time.Duration
	// SquelchTail is how much is cut from the end of each reception.
	SquelchTail time.Duration
	// Recovery is how long the receiver is ignored after a transmission.
	Recovery time.Duration
	// The gains are in dB.
	ReceiveGain, TransmitGain int

	Voice VoiceDetection
	Codes Codes
}

// DefaultRadio suits a conventional FM radio.
func DefaultRadio() Radio {
	return Radio{
		GroupType: Prearranged, KeyUpDelay: 250 * time.Millisecond, KeyHang: 400 * time.Millisecond,
		KeyTimeout: time.Minute, CarrierTimeout: time.Minute, SquelchTail: 100 * time.Millisecond,
		Recovery: 500 * time.Millisecond, Voice: DefaultVoiceDetection(),
	}
}

// VoiceDetection stands in for a PTT.
type VoiceDetection struct {
	// Threshold is the level of speech, in dBFS.
	Threshold int
	// Hang is the longest pause within one transmission.
	Hang time.Duration
}

// DefaultVoiceDetection returns the defaults.
func DefaultVoiceDetection() VoiceDetection {
	return VoiceDetection{Threshold: -40, Hang: 800 * time.Millisecond}
}

// Codes are the DTMF sequences that raise and cancel an emergency. An empty one
// does nothing.
type Codes struct{ Emergency, Cancel string }
