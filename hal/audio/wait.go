//go:build cgo

package audio

import (
	"cmp"
	"errors"
	"time"

	"golang.org/x/sys/unix"
)

// nap is how often a card is asked whether it is ready.
const nap = 4 * time.Millisecond

// patiences says how long, beyond its latency, a card may stand still before each
// restart. They grow, for a sound server that is slow to get going.
var patiences = []time.Duration{100 * time.Millisecond, time.Second, 3 * time.Second}

var errStandsStill = errors.New("it has stopped")

// restarter is a stream that can be started afresh.
type restarter interface {
	Abort() error
	Start() error
}

// awaitFrames returns once want frames can pass without blocking. PortAudio must
// not be left to wait: when an ALSA card is removed under it, it takes that for an
// overrun, and spins in C for ever. A restart tells a card that is gone, which
// refuses it, from one that an overrun has stopped.
func awaitFrames(card restarter, available func() (int, error), want int, latency time.Duration) error {
	for _, patience := range patiences {
		// Naps are counted, so that a machine that was held up does not blame the card.
		for range (latency + patience) / nap {
			if frames, err := available(); err == nil && frames >= want {
				return nil
			}
			// Unlike time.Sleep, this wakes without the help of a thread of lower priority.
			_ = unix.Nanosleep(new(unix.NsecToTimespec(int64(nap))), nil)
		}
		if err := cmp.Or(card.Abort(), card.Start()); err != nil {
			return err
		}
	}
	return errStandsStill
}
