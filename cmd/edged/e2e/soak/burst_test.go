package soak

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

// talkThrough has talker hold the floor while during runs. Each listener must get every frame.
func talkThrough(tb testing.TB, talker *handheld.Handheld, listeners []*handheld.Handheld, during func(reaches func(...*handheld.Handheld))) {
	tb.Helper()
	const mode2Good, speechOctets, some = 2<<3 | 1<<2, 32, 5
	frame := append(handheld.Frame{mode2Good, rand.N[byte](255), rand.N[byte](255)}, make([]byte, speechOctets-2)...)
	count := func(h *handheld.Handheld) int {
		return len(slices.DeleteFunc(h.Media.Arrived(), func(f handheld.Frame) bool { return !slices.Equal(f, frame) }))
	}
	talker.Media.TakeFloor()
	ctx, stop := context.WithCancel(tb.Context())
	defer stop()
	total := make(chan int, 1)
	go talker.Media.Stream(func(yield func(int, handheld.Frame) bool) {
		n := 0
		for ctx.Err() == nil && yield(n, frame) {
			n++
		}
		total <- n
	})
	reaches := func(others ...*handheld.Handheld) {
		for _, h := range others {
			before := count(h)
			rig.Eventually(tb, "voice at "+h.User, func() bool { return count(h) >= before+some })
		}
	}
	reaches(listeners...)
	during(reaches)
	stop()
	sent := <-total
	for _, h := range listeners {
		rig.Eventually(tb, "every frame at "+h.User, func() bool { return count(h) == sent })
	}
	talker.Media.Send(handheld.FloorRelease)
}

func talk(tb testing.TB, talker *handheld.Handheld, listeners ...*handheld.Handheld) {
	tb.Helper()
	talkThrough(tb, talker, listeners, func(func(...*handheld.Handheld)) {})
}

func awaitVoice(tb testing.TB, listener *handheld.Handheld) {
	tb.Helper()
	const some = 10
	rig.Eventually(tb, "voice at "+listener.User, func() bool { return len(listener.Media.Arrived()) >= some })
}
