package voice

import (
	"testing"
	"testing/synctest"
	"time"

	"edged/hal"
)

type favoured struct {
	hal.AudioStream
	times int
}

func (f *favoured) Prioritise() { f.times++ }

func TestOnlyACardThatKeepsTimeIsPrioritised(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for pace, want := range map[time.Duration]int{hal.FrameDuration: 1, time.Microsecond: 0} {
			card := new(favoured)
			pass := prioritised(func(hal.AudioStream, *hal.Frame) error {
				time.Sleep(pace)
				return nil
			})
			for range 3 * probation {
				_ = pass(card, nil)
			}
			if card.times != want {
				t.Errorf("a frame in %v: prioritised %d times", pace, card.times)
			}
		}
	})
}
