package engine

import (
	"context"
	"errors"
	"time"

	"edged/engine/internal/media/radio"
	"edged/hal"
)

const (
	// cardPatience is how long the key stays on after the card last took a frame, so
	// that a card which hangs cannot leave a radio transmitting.
	cardPatience = 500 * time.Millisecond
	// keyRenewal is how often a key that is on is set again, and keyProbe how often
	// an idle one is, to find its line broken or mended.
	keyRenewal, keyProbe = hal.KeyLease / 5, time.Second

	radioLineRemedy = "Check the line in the board file, and that edged may open its device."
)

var (
	errCarrierStuck = errors.New("it has lasted longer than carrier_timeout")
	errKeyTimedOut  = errors.New("a transmission reached key_timeout")
	errNoGrant      = errors.New("the grant input stayed open")
)

func (d *donor) watchLines() {
	var ctx context.Context
	ctx, d.stop = context.WithCancel(context.Background())
	d.lines.Go(func() { d.driveKey(ctx) })
	watch := func(name string, line hal.Button, changed func(hal.ButtonState)) {
		if line == nil {
			return
		}
		d.lines.Go(func() {
			line.Watch(ctx, func(state hal.ButtonState, err error) {
				changed(state)
				d.follow(name+"-failed", "its "+name+" line cannot be read", radioLineRemedy, err)
				d.follow(name+"-closed", "its "+name+" line is ignored until it opens", "Check its polarity in the board file.",
					when(state == hal.Stuck, errClosedAtStart))
			})
		})
	}
	watch("carrier", d.wiring.Carrier, func(state hal.ButtonState) { d.setCarrier(state == hal.Pressed) })
	watch("grant", d.wiring.Grant, func(state hal.ButtonState) { d.change(func() { d.port.SetGrant(state == hal.Pressed) }) })
	// The radio has timed its own button, and may give only a pulse.
	watch("emergency", d.wiring.Emergency, func(state hal.ButtonState) {
		if state == hal.Pressed {
			d.loop.Assure(d.node.RaiseEmergency)
		}
	})
}

func when(holds bool, err error) error {
	if holds {
		return err
	}
	return nil
}

func (d *donor) setCarrier(on bool) {
	d.change(func() { d.port.SetCarrier(on, d.now()) })
	if prompter, ok := d.wiring.Audio.(hal.Prompter); ok && on {
		prompter.Prompt()
	}
}

// driveKey alone writes the key line. It waits for no loop, card or disk.
func (d *donor) driveKey(ctx context.Context) {
	defer func() { _ = d.wiring.Key.Set(false) }() // nothing more can be done for a line that fails now
	stalled := time.NewTimer(0)
	defer stalled.Stop()
	var shown radio.State
	var written time.Time
	for {
		var state radio.State
		select {
		case <-ctx.Done():
			return
		case <-d.played:
			state = d.state()
		case <-stalled.C:
			d.change(func() { d.port.Unkey(d.now()) })
			state = d.state()
		}
		stalled.Reset(cardPatience)
		if age := time.Since(written); state.Keyed != shown.Keyed || age >= keyProbe || state.Keyed && age >= keyRenewal {
			written = time.Now()
			d.keyWritten(d.wiring.Key.Set(state.Keyed))
			d.follow("carrier-stuck", "its carrier is ignored until it drops", "Find the radio that is stuck, or tighten the squelch.", when(state.CarrierStuck, errCarrierStuck))
			d.follow("key-timeout", "its key was released", "Keep transmissions shorter, or raise key_timeout.", when(state.KeyTimedOut, errKeyTimedOut))
			d.follow("no-grant", "speech was not transmitted", "Check the trunked system's coverage, and the grant line.", when(state.NoGrant, errNoGrant))
		}
		shown = state
	}
}

// keyWritten tells the loop first, so that whoever sees the fault finds the radio out of service.
func (d *donor) keyWritten(err error) {
	d.loop.Assure(func() {
		d.keyWorks = err == nil
		d.node.SetInService(d.inService())
	})
	d.follow("key-failed", "its key line cannot be driven", radioLineRemedy, err)
}

func (d *donor) wakeKey() {
	select {
	case d.played <- struct{}{}:
	default:
	}
}
