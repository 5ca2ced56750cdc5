package bench

import (
	"fmt"
	"slices"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

// costs works a gateway of that shape, and adds to each figure the cost of one unit of the work.
func costs(tb testing.TB, groups, size int, add func(name, unit string, value float64)) {
	users := groups * size
	g := rig.Start(tb, crews(groups, size, false))
	edged := g.Program()
	add("CPU to start, per user", "µs", micros(edged.CPU())/float64(users))
	each := func(name string, work func() (units int)) {
		before := edged.CPU()
		units := work()
		add(name, "µs", micros(edged.CPU()-before)/float64(units))
	}

	var everybody [][]*handheld.Handheld
	each("CPU per registration", func() int {
		for crew := range groups {
			everybody = append(everybody, registerCrew(tb, g, crew, size))
		}
		return users
	})
	var live []conversation
	each("CPU per member who joins a chat call", func() int {
		for crew, members := range everybody {
			live = append(live, converse(tb, crew, members))
		}
		return users
	})
	each("CPU per delivered packet", func() int {
		talk(live)
		return delivered(tb, live...)
	})
	add("Resident memory", "MiB", mebibytes(edged.Memory().Resident))
	add("Memory that is no file's pages, per user", "KiB", float64(edged.Memory().Own>>10)/float64(users))
	each("CPU per change of talker, per member", func() int {
		const changes = 5
		for _, c := range slices.Repeat(live, changes) {
			c.talker.Send(handheld.FloorRelease)
			c.talker.TakeFloor()
		}
		return changes * users
	})
	each("CPU per status, per user", func() int {
		const looks = 5
		for range looks {
			g.Get("/api/v1/status")
		}
		return looks * users
	})
	each("CPU per member invited to a call", func() int {
		for crew, members := range everybody {
			members[0].Call(handheld.Intent{Group: fmt.Sprint("call-", crew), Talk: true})
			for _, h := range members[1:] {
				h.AwaitRequest("ACK")
			}
		}
		return users
	})
}

func BenchmarkGrowth(b *testing.B) {
	type shape struct{ groups, size int }
	usual, many, large := shape{10, 10}, shape{100, 10}, shape{10, 100}
	figures := map[shape][]figure{}
	for range *repeats {
		for _, s := range []shape{usual, many, large} {
			rig.Within(b, func(tb testing.TB) {
				i := 0
				costs(tb, s.groups, s.size, func(name, unit string, value float64) {
					if i == len(figures[s]) {
						figures[s] = append(figures[s], figure{name: name, unit: unit, beside: "10 calls of 10"})
					}
					figures[s][i].ours = append(figures[s][i].ours, value)
					i++
				})
			})
		}
	}
	for _, s := range []shape{many, large} {
		for i, f := range figures[s] {
			f.theirs = figures[usual][i].ours
			results.add(fmt.Sprintf("Growth to %d calls of %d users", s.groups, s.size), f)
		}
	}
}
