package settings

import "slices"

// Phone is a user whose devices are plain SIP phones, intercoms or a PBX. It is
// homed in the interworking function.
type Phone struct {
	User ID
	// Groups may be dialled by name, or by position counting from 1.
	Groups []ID
	PTT    PhonePTT
	// Ring lists the groups that ring the phone when somebody talks or there is an
	// emergency, and RingInEmergency those that do so only in an emergency.
	Ring, RingInEmergency []ID
	// Address is where a phone that does not register is rung.
	Address *Endpoint

	Voice VoiceDetection
	Codes Codes
}

// PhonePTT is how a phone asks for the floor.
type PhonePTT string

// The ways.
const (
	ByKeypad PhonePTT = "dtmf"
	ByVoice  PhonePTT = "voice"
)

// DefaultPhone takes the floor with its keypad, and is not rung.
func DefaultPhone() Phone { return Phone{PTT: ByKeypad, Voice: DefaultVoiceDetection()} }

// Phone returns the phone of that user, or nil.
func (g *Gateway) Phone(user ID) *Phone {
	if i := slices.IndexFunc(g.Phones, func(p Phone) bool { return p.User == user }); i >= 0 {
		return &g.Phones[i]
	}
	return nil
}
