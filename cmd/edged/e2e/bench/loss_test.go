package bench

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/cmd/edged/internal/likeness"
	"edged/engine/report"
	"edged/hal"
)

// lose empties that share of the frames, at random but the same in every run.
func lose(frames []handheld.Frame, percent, seed int) []handheld.Frame {
	frames = slices.Clone(frames)
	for _, i := range rand.New(rand.NewPCG(uint64(seed), 0)).Perm(len(frames))[:(len(frames)*percent+50)/100] {
		frames[i] = nil
	}
	return frames
}

// speakLossy sends the frames that are left, with gaps in their numbers and times.
func speakLossy(talker *handheld.Media, frames []handheld.Frame) {
	talker.Stream(func(yield func(int, handheld.Frame) bool) {
		for i, frame := range frames {
			if frame == nil {
				talker.Lose(1)
				time.Sleep(hal.FrameDuration)
			} else if !yield(i, frame) {
				return
			}
		}
	})
}

// BenchmarkLoss has a handheld talk to a cab. The best that a receiver can do is
// what the decoder makes of the same losses when it need not wait for anything.
func BenchmarkLoss(b *testing.B) {
	said := rig.Say(b, "Engine seven to dispatch, we have two patients at the north door and need a second unit")
	whole := said.Encode(b, 8)
	type listener struct {
		percent int
		talker  *handheld.Media
		ear     *speaker
		figure  figure
	}
	var listeners []*listener
	for _, percent := range []int{0, 1, 5, 10} {
		g := rig.Start(b, crews(1, 1, true)+withSpeaker)
		g.Select("chat-0")
		g.Await("the cab in the chat", func(s report.Snapshot) bool { return s.Cab.Groups[0].InCall })
		listeners = append(listeners, &listener{percent, converse(b, 0, registerCrew(b, g, 0, 1)).talker, watchSpeaker(b, g),
			figure{name: fmt.Sprintf("Likeness at %d%% loss", percent), unit: "%", beside: "the decoder alone"}})
	}
	for seed := range *repeats {
		began := time.Now()
		var talking sync.WaitGroup
		for _, l := range listeners {
			talking.Go(func() { speakLossy(l.talker, lose(whole, l.percent, seed)) })
		}
		talking.Wait()
		time.Sleep(500 * time.Millisecond)
		for _, l := range listeners {
			l.figure.ours = append(l.figure.ours, 100*likeness.Find(said, l.ear.since(began).sound).Mean())
			l.figure.theirs = append(l.figure.theirs, 100*likeness.Find(said, rig.Decode(b, lose(whole, l.percent, seed))).Mean())
		}
	}
	for _, l := range listeners {
		results.add("Speech under loss", l.figure)
	}
}
