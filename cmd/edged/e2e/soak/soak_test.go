// Package soak works real gateways with churn and faults, and requires that they
// end holding what they began with. go test plays the churn once; make soak plays
// it with the faults for as long as -duration says.
package soak

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

var duration = flag.Duration("duration", 0, "how long the churn and the faults go on")

func TestMain(m *testing.M) { os.Exit(rig.MainIsolated(m)) }

func TestAllIsGivenBack(t *testing.T) {
	w := newWorld(t)
	cold := w.holdings()
	if *duration == 0 {
		w.play(churn, 0)
		w.awaitHoldings(cold)
		return
	}

	// The first use of anything fills tables and pools, so memory is compared with
	// that after a tenth of the run. All else is compared with the start.
	w.fillTables()
	everything := slices.Concat(churn, mischief, []strand{backhaul})
	w.play(everything, *duration/10)
	w.awaitHoldings(cold)
	warm := w.memoryAtRest()
	w.play(everything, *duration-*duration/10)
	w.awaitHoldings(cold)
	w.compareMemory(warm, w.memoryAtRest())
	for _, name := range slices.Sorted(maps.Keys(w.played)) {
		t.Logf("%6d × %s", w.played[name], name)
	}
}

// scene leaves the gateways as it found them, or to clear up by themselves.
type scene struct {
	name string
	play func(*world, testing.TB)
}

// strand is scenes that take turns. Strands run at once, so each has its own
// users and groups.
type strand []scene

// play gives every scene a turn, and more until the time is up.
func (w *world) play(strands []strand, length time.Duration) {
	const breath = 200 * time.Millisecond
	end := time.Now().Add(length)
	var running sync.WaitGroup
	for _, scenes := range strands {
		running.Go(func() {
			for turn := 0; !w.t.Failed() && (turn < len(scenes) || time.Now().Before(end)); turn++ {
				w.playOnce(scenes[turn%len(scenes)])
				time.Sleep(min(breath, length))
			}
		})
	}
	if running.Wait(); w.t.Failed() {
		w.t.FailNow()
	}
}

func (w *world) playOnce(s scene) {
	ended := false
	defer func() {
		if !ended {
			w.t.Errorf("that was in %q, at %s", s.name, time.Now().UTC().Format(time.TimeOnly))
		}
	}()
	rig.Within(w.t, func(tb testing.TB) { s.play(w, tb) })
	ended = true
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.played[s.name]++
}

// fillTables logs in from more ports than a gateway remembers. Its tables of sources
// and nonces would otherwise be growing to their bounds throughout, and hide a leak.
func (w *world) fillTables() {
	const logins = 11000
	var filling sync.WaitGroup
	for user, g := range map[string]*rig.Gateway{"dispatch-3": w.station, "linked-3": w.vehicle} {
		filling.Go(func() {
			for range logins {
				rig.Within(w.t, func(tb testing.TB) { leave(tb, g.Visitor(tb, handheld.Options{User: user})) })
			}
		})
	}
	filling.Wait()
}

// holdings is what must come back exactly.
type holdings struct{ goroutines, descriptors, udpSockets, mediaPorts, dialogs int }

// holdings takes the least of several looks, since a look may catch a file being written.
func (w *world) holdings() map[string]holdings {
	all := map[string]holdings{}
	for name, g := range w.watched() {
		g.LeaveConsole()
		counters := g.Status().Counters
		h := holdings{1 << 30, 1 << 30, g.Sockets(), counters.OpenPorts, counters.OpenDialogs}
		for range 10 {
			h.goroutines = min(h.goroutines, int(g.Metric("go_goroutines")))
			h.descriptors = min(h.descriptors, g.Program().Descriptors())
			time.Sleep(10 * time.Millisecond)
		}
		all[name] = h
	}
	return all
}

func (w *world) awaitHoldings(want map[string]holdings) {
	// An invitation that nobody answers, and then its CANCEL, are the last to go.
	const longestTimer = 90 * time.Second
	got := w.holdings()
	for deadline := time.Now().Add(longestTimer); !maps.Equal(got, want); got = w.holdings() {
		if time.Now().After(deadline) {
			w.t.Fatalf("at the start: %+v\nnow: %+v", want, got)
		}
	}
	w.t.Logf("as at the start: %+v", got)
}

type memory struct {
	rig.Memory
	liveHeap int
}

func (m memory) String() string {
	const mib = 1 << 20
	return fmt.Sprintf("%.2f MiB of live heap, %.1f MiB of its own, %.1f MiB resident", float64(m.liveHeap)/mib, float64(m.Own)/mib, float64(m.Resident)/mib)
}

// memoryAtRest waits out SIP's transactions, and then Go's longest time between collections.
func (w *world) memoryAtRest() map[string]memory {
	time.Sleep(40*time.Second + 2*time.Minute)
	all := map[string]memory{}
	for name, g := range w.watched() {
		all[name] = memory{g.Program().Memory(), int(g.Metric("go_gc_heap_live_bytes"))}
	}
	return all
}

func (w *world) compareMemory(before, after map[string]memory) {
	// The heap's room is for the table of failed log-ins, which cannot be filled
	// faster than guessing is allowed, and for the swing of the full tables.
	// The rest also holds what the collector has freed and not yet returned.
	const heapRoom, ownRoom = 1 << 20, 3 << 20
	for name, was := range before {
		now := after[name]
		w.t.Logf("%s had %v, and has %v", name, was, now)
		if now.liveHeap > was.liveHeap+heapRoom || now.Own > was.Own+ownRoom {
			w.t.Errorf("%s has grown", name)
		}
	}
}
