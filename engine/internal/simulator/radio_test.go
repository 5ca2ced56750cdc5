package simulator

import (
	"edged/engine/internal/clock"
	"edged/engine/internal/media/radio"
	"edged/engine/internal/route"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

// transmitter is the key line of a donor radio, worked by the real rules of its
// port from a client's receiving lamp. No sound passes.
type transmitter struct {
	h             *host
	port          *radio.Port
	talker, keyed bool
	frame         clock.Timer
}

func (r *transmitter) start(h *host) {
	*r = transmitter{h: h, port: radio.New(settings.DefaultRadio(), radio.Wiring{Carrier: true})}
}

func (r *transmitter) setLamp(name hal.LampName, pattern report.Pattern) {
	if name == hal.ReceivingLamp {
		r.talker = pattern == report.On
		r.step()
	}
}

func (r *transmitter) step() {
	r.keyed = r.port.Transmit(new(hal.Frame), radio.Demand{Talker: r.talker}, r.h.clock.Now())
	if r.talker || r.keyed {
		r.h.clock.Start(&r.frame, route.MediaInterval, r.step)
	}
}
