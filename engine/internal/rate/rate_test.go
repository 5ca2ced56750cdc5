package rate

import (
	"testing"
	"time"
)

func TestABurstIsFollowedByASteadyRate(t *testing.T) {
	var b Bucket
	limit, taken := Limit{Burst: 5, Interval: time.Second}, 0
	for now := time.Duration(0); now <= 10*time.Second; now += time.Millisecond {
		if b.Take(limit, now) {
			taken++
		}
	}
	if wait := b.Wait(limit, 10*time.Second); taken != 15 || wait != time.Second {
		t.Errorf("%d were allowed, and the next waits %v", taken, wait)
	}
}

func TestTheTableIsBoundedAndKeepsABusySource(t *testing.T) {
	var table Table[int]
	busy := table.Get(-1)
	for source := range 10 * generation {
		table.Get(source)
		if table.Find(-1) != busy || len(table.young)+len(table.old) > 2*generation {
			t.Fatalf("after %d sources the table holds %d", source, len(table.young)+len(table.old))
		}
	}
}
