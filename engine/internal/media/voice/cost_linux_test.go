//go:build cgo && !portable

package voice

import (
	"testing"
	"time"

	"edged/engine/internal/media/internal/mediatest"
	"edged/engine/internal/route"
	"edged/hal"
	"edged/hal/sim"
)

// The test stands in for the card's goroutines, and hands a line what it sent.
func TestFramesAllocateNothing(t *testing.T) {
	c := newCab(t, realCodec(t), (*sim.Audio).Unplug)
	c.stop()
	c.goroutines.Wait()
	c.setCardPresent(true)
	l, peer := c.dial(mediatest.Efficient)
	c.Hold()
	c.Transmit(l, 7)
	speech, frame, now := word(), new(hal.Frame), time.Hour
	allocations := testing.AllocsPerRun(100, func() {
		copy(frame[:], speech)
		c.transmitter.capture(frame, time.Now())
		c.transmitter.burst.due = time.Time{}
		c.transmitter.step()
		datagram, _ := peer.Receive()
		l.(*line).receive(peer.Address, datagram)
		c.Play(route.StepTone)
		now += hal.FrameDuration
		c.speaker.render(frame, now)
	})
	if allocations != 0 || c.speaker.last.tape.length < 100 {
		t.Errorf("%v allocations per frame, %d frames heard", allocations, c.speaker.last.tape.length)
	}
}
