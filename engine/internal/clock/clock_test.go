package clock

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"edged/engine/settings"
)

func TestTimersFireAtTheirDeadlinesInTheOrderTheyWereSet(t *testing.T) {
	type firing struct {
		timer int
		at    time.Duration
	}
	var c Clock
	var got, want []firing
	random := rand.New(rand.NewPCG(1, 2))
	timers := make([]Timer, 50)
	for range 500 {
		i, due := random.IntN(len(timers)), time.Duration(random.IntN(10))
		want = slices.DeleteFunc(want, func(f firing) bool { return f.timer == i })
		if random.IntN(4) == 0 {
			timers[i].Stop()
			continue
		}
		c.Start(&timers[i], due, func() { got = append(got, firing{i, c.Now()}) })
		want = append(want, firing{i, due})
	}
	if c.Pending() != len(want) {
		t.Errorf("%d timers run, want %d", c.Pending(), len(want))
	}
	c.Advance(time.Hour)
	slices.SortStableFunc(want, func(a, b firing) int { return cmp.Compare(a.at, b.at) })
	if !slices.Equal(got, want) {
		t.Errorf("fired %v, want %v", got, want)
	}
	if _, waiting := c.Next(); waiting || c.Now() != time.Hour {
		t.Errorf("at %v with %d timers, want an hour and none", c.Now(), c.Pending())
	}
}

func TestTimerThatSetsItselfAgainDoesNotDrift(t *testing.T) {
	var c Clock
	var timer Timer
	var ticks int
	var tick func()
	tick = func() {
		if ticks++; timer.Running() {
			t.Error("a timer runs while it fires")
		}
		c.Start(&timer, time.Second, tick)
	}
	c.Start(&timer, time.Second, tick)
	c.Advance(time.Minute + 300*time.Millisecond)
	if ticks != 60 || timer.Left() != 700*time.Millisecond {
		t.Errorf("%d ticks with %v left, want 60 and 700ms", ticks, timer.Left())
	}
}

func TestTimerCanStopAnotherThatIsDueWithIt(t *testing.T) {
	var c Clock
	var first, second Timer
	c.Start(&first, time.Second, second.Stop)
	c.Start(&second, time.Second, func() { t.Error("a stopped timer fired") })
	c.Advance(time.Second)
}

func TestNeverStopsATimerAndDoesNotOverflow(t *testing.T) {
	var c Clock
	c.Advance(time.Hour)
	for _, d := range []time.Duration{settings.Never, settings.Never - time.Second} {
		var timer Timer
		c.Start(&timer, time.Second, func() {})
		c.Start(&timer, d, func() {})
		if timer.Running() || timer.Left() != 0 || c.Pending() != 0 {
			t.Errorf("a timer of %v runs", d)
		}
	}
}

func TestTimeNeverGoesBack(t *testing.T) {
	var c Clock
	c.Advance(time.Hour)
	c.Start(new(Timer), -time.Minute, func() {})
	due, _ := c.Next()
	c.Advance(time.Minute)
	if due != time.Hour || c.Now() != time.Hour {
		t.Errorf("due at %v and now %v, want an hour for both", due, c.Now())
	}
}

func TestDrainRunsUntilSettlingLeavesNothingDue(t *testing.T) {
	var c Clock
	var order string
	c.Start(new(Timer), 1, func() { order += "late " })
	c.Soon(func() { order += "soon " })
	again := true
	c.Drain(func() {
		if order += "settle "; again {
			again = false
			c.Soon(func() { order += "again " })
		}
	})
	if want := "soon settle again settle "; order != want {
		t.Errorf("got %q, want %q", order, want)
	}
}
