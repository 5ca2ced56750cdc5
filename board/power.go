package board

import (
	"cmp"
	"time"

	"edged/board/document"
	"edged/hal"
	"edged/hal/watchdog"
)

const (
	// defaultIgnitionDelay outlasts the cranking of an engine, during which many
	// vehicles cut their switched circuits.
	defaultIgnitionDelay               = 10 * time.Second
	minIgnitionDelay, maxIgnitionDelay = time.Second, 24 * time.Hour
	// minWatchdog leaves time for a clean stop on a disk that hangs.
	minWatchdog, maxWatchdog = 10 * time.Second, 10 * time.Minute
)

type ignition struct {
	contact contact
	delay   time.Duration
}

// Ignition returns the contact that is closed while the ignition is on, or nil,
// and how long it must be open to count as off. It needs no Open, so a gateway
// without a cab has it too.
func (p *Profile) Ignition() (contact hal.Button, delay time.Duration) {
	if p.ignition == nil {
		return nil, 0
	}
	return p.ignition.contact.button(), p.ignition.delay
}

// Watchdog returns the board's watchdog, if it has one.
func (p *Profile) Watchdog() (device watchdog.Device, present bool) {
	return p.watchdog, p.watchdog.Path != ""
}

func (w wiring) ignition(n document.Node) *ignition {
	if !n.Present() {
		return nil
	}
	return &ignition{w.contact(n, "delay"), cmp.Or(durationWithin(n.Get("delay"), minIgnitionDelay, maxIgnitionDelay), defaultIgnitionDelay)}
}

func readWatchdog(n document.Node) (device watchdog.Device) {
	const remedy = "Give its path, such as /dev/watchdog."
	if n.IsMapping() {
		n.Keys("device", "timeout")
		device.Timeout = durationWithin(n.Get("timeout"), minWatchdog, maxWatchdog)
		n = n.Get("device")
		n.Require(remedy)
	}
	device.Path = devicePath(n, remedy)
	return device
}
