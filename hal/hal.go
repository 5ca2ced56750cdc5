// Package hal is what the engine knows of hardware: a few small interfaces.
// The drivers live in the packages below it, and package board picks among
// them. The engine never imports a driver.
package hal

// Devices is the hardware of one cab or handheld. Only Audio and Codec are
// required.
type Devices struct {
	Buttons map[ButtonName]Button
	Lamps   map[LampName]Lamp
	// Selector holds the contacts of a rotary switch, one per position.
	Selector []Button
	Audio    Audio
	Codec    Codec
	Echo     EchoCanceller
	Position Position
	// Radios are a gateway's donor radios, by the names of their ports.
	Radios map[string]Radio
}
