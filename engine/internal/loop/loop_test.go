package loop

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"edged/engine/internal/clock"
)

func TestTimersFireOnTimeAndEachEventIsSettled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, began := New(), time.Now()
		unsettled := false
		fired := make(chan time.Duration, 2)
		l.Start(func() { unsettled = false })
		defer l.Stop()
		for _, d := range []time.Duration{time.Hour, time.Second} {
			l.Assure(func() {
				if unsettled {
					t.Error("the event before was not settled")
				}
				unsettled = true
				l.Clock.Start(new(clock.Timer), d, func() {
					unsettled = true
					fired <- time.Since(began)
				})
			})
		}
		if first, second := <-fired, <-fired; first != time.Second || second != time.Hour {
			t.Errorf("fired after %v and %v, want 1s and 1h", first, second)
		}
		if synctest.Wait(); unsettled {
			t.Error("the last timer was not settled")
		}
		time.Sleep(time.Minute)
		if now, _ := Ask(l, l.Clock.Now); now != time.Hour+time.Minute {
			t.Errorf("after an idle minute an event sees %v", now)
		}
	})
}

func TestAFullLoopRefusesPostsHoldsFeedersAndLosesNothingAssured(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New()
		var posted, fed int
		var assured []int
		for l.Post(func() { posted++ }) {
		}
		feeding := make(chan struct{})
		go func() {
			defer close(feeding)
			for range feedRoom + 1 {
				l.Feed(func() { fed++ })
			}
		}()
		for i := range 2 * postRoom {
			l.Assure(func() { assured = append(assured, i) })
		}
		synctest.Wait()
		select {
		case <-feeding:
			t.Error("a feeder did not wait for room")
		default:
		}
		l.Start(func() {})
		defer l.Stop()
		synctest.Wait()
		if posted != postRoom || fed != feedRoom+1 || len(assured) != 2*postRoom || !slices.IsSorted(assured) {
			t.Errorf("ran %d posted, %d fed and %d assured; in order: %t", posted, fed, len(assured), slices.IsSorted(assured))
		}
	})
}

func TestAFloodDoesNotStarveAButton(t *testing.T) {
	l := New()
	var flood func()
	flood = func() { l.Post(flood) }
	for range postRoom / 2 {
		flood()
	}
	l.Start(func() {})
	defer l.Stop()
	if pressed, ran := Ask(l, func() bool { return true }); !pressed || !ran {
		t.Error("the button was not served")
	}
}

func TestNobodyWaitsForALoopThatHasStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New()
		l.Start(func() {})
		l.Stop()
		for range feedRoom + 1 {
			l.Feed(func() { t.Error("a stopped loop ran an event") })
		}
		if _, ran := Ask(l, func() int { return 1 }); ran {
			t.Error("a stopped loop answered")
		}
	})
}
