//go:build cgo

package phone

import (
	"slices"
	"testing"

	"edged/engine/internal/signal"
	"edged/hal"
)

func TestHoldLetsTheFloorGoAndItsMusicIsNotTaken(t *testing.T) {
	for name, sends := range map[string]bool{"sendonly": true, "inactive": false} {
		r := newRoom(t, hal.PCMU)
		p, sequence := r.phones[0], uint16(0)
		framesTaken := func() int {
			before := p.mouth.heard
			sequence++
			p.receive(addressOf(r.far), fromPhone(0, sequence, 0, make([]byte, 160)...))
			return p.mouth.heard - before
		}
		live, held := p.terms, p.terms
		held.Sends, held.Receives = sends, false

		p.Dial('*')
		p.Connect(held, signal.Target{})
		if !slices.Equal(r.presses, []bool{true, false}) {
			t.Errorf("%s: the presses are %v, want one and its release", name, r.presses)
		}
		p.Connect(held, signal.Target{}) // a session refresh
		if framesTaken() != 0 {
			t.Errorf("%s: sound was taken on hold", name)
		}
		if p.Connect(live, signal.Target{}); framesTaken() != 1 {
			t.Errorf("%s: no sound was taken after the hold", name)
		}
	}
}
