//go:build cgo

package audio

import (
	"errors"
	"testing"
)

// halted is a card that has no frames until it has been restarted.
type halted struct {
	refusal error
	starts  int
}

func (h *halted) Abort() error { return h.refusal }

func (h *halted) Start() error {
	h.starts++
	return h.refusal
}

func TestCardThatStandsStillIsRestartedOrFoundGone(t *testing.T) {
	for _, refusal := range []error{nil, errors.New("no such device")} {
		card := &halted{refusal: refusal}
		err := awaitFrames(card, func() (int, error) { return 319 + card.starts, nil }, 320, 0)
		if !errors.Is(err, refusal) || card.starts != 1 {
			t.Errorf("got %v after %d restarts, want %v", err, card.starts, refusal)
		}
	}
}
