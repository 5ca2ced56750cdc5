package doctor

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
	"edged/hal/sim"
)

func vhf() settings.Radio {
	s := settings.DefaultRadio()
	s.User, s.Port = "sip:vhf@example.org", "a"
	return s
}

// transceiver is a donor radio, and the installer who stands by it with a second one.
type transceiver struct {
	sim.Lamp
	carrier, grant sim.Button
	card           *sim.Audio
	keyboard       *io.PipeWriter
	// These are what is wrong with it.
	keyCut, grantCut, inverted, forbidden bool
	keyed, aired                          atomic.Bool
}

func newTransceiver(level int16) *transceiver {
	r := new(transceiver)
	r.card = sim.NewAudio(slices.Repeat([]int16{level}, hal.SampleRate), func(frame *hal.Frame) {
		if r.On() && slices.Max(frame[:]) > 1000 {
			r.aired.Store(true)
		}
	})
	return r
}

func (r *transceiver) Set(on bool) error {
	r.keyed.CompareAndSwap(false, on)
	r.grant.Set(on && !r.grantCut)
	return r.Lamp.Set(on && !r.keyCut)
}

func (r *transceiver) Write(prompt []byte) (int, error) {
	answer := func(yes bool) { go fmt.Fprintln(r.keyboard, map[bool]string{true: "y", false: "n"}[yes]) }
	switch first, _, _ := strings.Cut(string(prompt), " "); first {
	case "Take":
		answer(!r.inverted)
	case "Transmit":
		r.carrier.Set(true)
		r.carrier.Set(false)
	case "Press":
		r.card.Prompt()
		answer(true)
	case "May":
		answer(!r.forbidden)
	case "Did":
		answer(r.aired.Load() && !r.On())
	}
	return len(prompt), nil
}

func (r *transceiver) devices() hal.Devices {
	return hal.Devices{Radios: map[string]hal.Radio{"a": {Audio: r.card, Key: r, Carrier: &r.carrier, Grant: &r.grant}}}
}

func TestRadioIsCheckedWithoutBeingKeyed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newTransceiver(4000)
		d := donorsOf([]settings.Radio{vhf()}, r.devices())[0]
		expect(t, d.check(t.Context()), "ok radios: inputs read: 2")
		r.carrier.Set(true)
		expect(t, d.check(t.Context()), "warning radios: the carrier line of the radio vhf is closed")
		d.wiring.Carrier = nil
		r.card.Prompt()
		expect(t, d.check(t.Context()), "warning radios: peaks at -18 dBFS")
		r.card.Unplug()
		if expect(t, d.check(t.Context()), "failed radios: the sound card of the radio vhf"); r.keyed.Load() {
			t.Error("it was keyed")
		}
	})
}

func TestRunningGatewaySpeaksForEachRadio(t *testing.T) {
	p := patient(t, "", "")
	p.Status = report.Snapshot{
		Healthy: true, Faults: []report.Fault{{Code: "radio-key-failed:uhf", Message: "no key", Remedy: "Mend it."}},
		Radios: []report.Radio{{User: "sip:vhf@example.org", InService: true}, {User: "sip:uhf@example.org"}, {User: "sip:air@example.org"}},
	}
	found := checkRunning(p)
	if expect(t, found, "ok radios: vhf", "failed radios: no key", "failed radios: air does not reach"); Count(found, Failed) != 2 {
		t.Errorf("got %+v", found)
	}
}

func TestGuidedTestOfARadio(t *testing.T) {
	for want, c := range map[string]struct {
		level int16
		spoil func(*transceiver)
		keyed bool
	}{
		"ok radios: carrier line of the radio vhf works; ok radios: -6 dBFS; ok radios: transmits": {16384, func(*transceiver) {}, true},
		"warning radios: -24 dBFS; failed radios: not heard":                                       {2048, func(r *transceiver) { r.keyCut = true }, true},
		"warning radios: clips; failed radios: grant line of the radio vhf did not close":          {32767, func(r *transceiver) { r.grantCut = true }, true},
		"failed radios: next to nothing; warning radios: not made to transmit":                     {0, func(r *transceiver) { r.forbidden = true }, false},
		"failed radios: transmitting while its key is off":                                         {0, func(r *transceiver) { r.inverted = true }, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := newTransceiver(c.level)
			c.spoil(r)
			typed, keyboard := io.Pipe()
			defer keyboard.Close()
			r.keyboard = keyboard
			found, err := Guide(t.Context(), typed, r, r.devices(), nil, vhf())
			if expect(t, found, strings.Split(want, "; ")...); err != nil || r.On() || r.keyed.Load() != c.keyed {
				t.Errorf("%s: it ended with %v; keyed: %v, and still: %v", want, err, r.keyed.Load(), r.On())
			}
		})
	}
}
