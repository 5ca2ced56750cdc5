package hal

import "context"

// ButtonName says what a button is for.
type ButtonName string

// The buttons of a cab.
const (
	PTT        ButtonName = "ptt"
	Emergency  ButtonName = "emergency"
	Peril      ButtonName = "peril"
	Cancel     ButtonName = "cancel"
	NextGroup  ButtonName = "next-group"
	VolumeUp   ButtonName = "volume-up"
	VolumeDown ButtonName = "volume-down"
	Replay     ButtonName = "replay"
	Answer     ButtonName = "answer"
	HangUp     ButtonName = "hang-up"
)

// ButtonNames lists every button.
func ButtonNames() []ButtonName {
	return []ButtonName{PTT, Emergency, Peril, Cancel, NextGroup, VolumeUp, VolumeDown, Replay, Answer, HangUp}
}

// ButtonState is what a button reports.
type ButtonState uint8

const (
	// Released is an open contact. It also ends Stuck and Failed.
	Released ButtonState = iota
	// Pressed is a contact that closed while it was watched.
	Pressed
	// Stuck is a contact that was already closed when watching began.
	Stuck
	// Failed is a line that cannot be read. It counts as released.
	Failed
)

// Button is a debounced contact.
type Button interface {
	// Watch reports the first state and then each change, from one goroutine,
	// until ctx ends. The error is set with Failed alone. Watch recovers from
	// a failure by itself.
	Watch(ctx context.Context, report func(ButtonState, error))
}

// LampName says what a lamp shows.
type LampName string

// The lamps of a cab.
const (
	ReadyLamp     LampName = "ready"
	TalkingLamp   LampName = "talking"
	ReceivingLamp LampName = "receiving"
	EmergencyLamp LampName = "emergency"
	LocalOnlyLamp LampName = "local-only"
)

// LampNames lists every lamp.
func LampNames() []LampName {
	return []LampName{ReadyLamp, TalkingLamp, ReceivingLamp, EmergencyLamp, LocalOnlyLamp}
}

// Lamp is an output line.
type Lamp interface {
	Set(on bool) error
}
