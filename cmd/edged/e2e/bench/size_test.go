package bench

import (
	"net/http"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

// timeStart launches a gateway, and asks each millisecond whether it is healthy.
func timeStart(tb testing.TB, g *rig.Gateway) time.Duration {
	tb.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	began := time.Now()
	for g.Launch(); time.Since(began) < handheld.Patience; time.Sleep(time.Millisecond) {
		if response, err := client.Get(g.ConsoleURL() + "/healthz"); err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK {
			return time.Since(began)
		}
	}
	tb.Fatal("edged did not become healthy")
	return 0
}

func BenchmarkSize(b *testing.B) {
	const settling, window, calls, size = 2 * time.Second, 10 * time.Second, 10, 10
	start := figure{name: "Start to healthy, with a cab", unit: "ms", goal: 200}
	idleCPU := figure{name: "Idle CPU without a cab", unit: "% of a core", goal: 0.1}
	cabCPU := figure{name: "Idle CPU with a cab", unit: "% of a core"}
	idle := figure{name: "Resident memory with a cab, idle", unit: "MiB", beside: "rtpengine", goal: 20}
	idleOwn := figure{name: "The part of that which is no file's pages", unit: "MiB", beside: "rtpengine"}
	busy := figure{name: "Resident memory with a cab, 100 users in 10 live calls", unit: "MiB", goal: 40}
	busyOwn := figure{name: idleOwn.name, unit: "MiB"}

	// Idle programs do not disturb each other, so all the repeats share one window.
	rig.Within(b, func(tb testing.TB) {
		var withCab, without, engines []rig.Program
		for range *repeats {
			g := rig.New(tb, crews(1, size, true))
			start.ours = append(start.ours, millis(timeStart(tb, g)))
			withCab = append(withCab, g.Program())
		}
		for range *repeats {
			without, engines = append(without, rig.Start(tb, crews(1, size, false)).Program()), append(engines, startRTPEngine(tb).Program)
		}
		time.Sleep(settling)
		shares := cpuShares(window, append(without, withCab...)...)
		idleCPU.ours, cabCPU.ours = shares[:*repeats], shares[*repeats:]
		for i := range *repeats {
			ours, theirs := withCab[i].Memory(), engines[i].Memory()
			idle.ours, idle.theirs = append(idle.ours, mebibytes(ours.Resident)), append(idle.theirs, mebibytes(theirs.Resident))
			idleOwn.ours, idleOwn.theirs = append(idleOwn.ours, mebibytes(ours.Own)), append(idleOwn.theirs, mebibytes(theirs.Own))
		}
	})
	for range *repeats {
		rig.Within(b, func(tb testing.TB) {
			g := rig.Start(tb, crews(calls, size, true))
			g.Select("chat-0")
			var live []conversation
			for crew := range calls {
				live = append(live, converse(tb, crew, registerCrew(tb, g, crew, size)))
			}
			talk(live)
			memory := g.Program().Memory()
			busy.ours, busyOwn.ours = append(busy.ours, mebibytes(memory.Resident)), append(busyOwn.ours, mebibytes(memory.Own))
			delivered(tb, live...)
		})
	}
	results.add("Size", idle, idleOwn, busy, busyOwn, start, idleCPU, cabCPU)
}

// cpuShares is what each program uses while time passes, in per cent of a core.
func cpuShares(window time.Duration, programs ...rig.Program) samples {
	shares := make(samples, len(programs))
	for i, p := range programs {
		shares[i] = p.CPU().Seconds()
	}
	time.Sleep(window)
	for i, p := range programs {
		shares[i] = 100 * (p.CPU().Seconds() - shares[i]) / window.Seconds()
	}
	return shares
}
