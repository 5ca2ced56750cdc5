package bench

import (
	"fmt"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

// relay is a program with one call, and its processor time for each packet that it delivered.
type relay struct {
	program rig.Program
	conversation
	cost samples
}

func edgedRelay(tb testing.TB, listeners int) *relay {
	g := rig.Start(tb, crews(1, listeners+1, false))
	return &relay{program: g.Program(), conversation: converse(tb, 0, registerCrew(tb, g, 0, listeners+1))}
}

func protectedRelay(tb testing.TB, listeners int) *relay {
	g := rig.StartSecure(tb, crews(1, listeners+1, false))
	var members []*handheld.Handheld
	for i := range listeners + 1 {
		members = append(members, register(tb, g.Gateway, g.OverTLS(member(0, i), handheld.GCM)))
	}
	return &relay{program: g.Program(), conversation: converse(tb, 0, members)}
}

func minimalRelay(tb testing.TB, c compiler, listeners int) *relay {
	sockets := newSockets(tb, listeners)
	program, port := startMinimalRelay(tb, c, sockets...)
	return &relay{program: program, conversation: conversation{aim(newMedia(tb), port), sockets}}
}

// race has the relays work through the same seconds, so that all meet the same noise.
func race(tb testing.TB, relays ...*relay) {
	var conversations []conversation
	for _, r := range relays {
		conversations = append(conversations, r.conversation)
	}
	for range *repeats {
		spent := make([]time.Duration, len(relays))
		for i, r := range relays {
			spent[i] = -r.program.CPU()
		}
		talk(conversations)
		for i, r := range relays {
			spent[i] += r.program.CPU()
		}
		for i, r := range relays {
			r.cost = append(r.cost, micros(spent[i])/float64(delivered(tb, r.conversation)))
		}
	}
}

func BenchmarkRelay(b *testing.B) {
	for _, listeners := range []int{10, 100} {
		rig.Within(b, func(tb testing.TB) {
			plain, protected := edgedRelay(tb, listeners), protectedRelay(tb, listeners)
			c, bare := minimalRelay(tb, inC, listeners), minimalRelay(tb, inGo, listeners)
			engine := startRTPEngine(tb)
			other := &relay{program: engine.Program, conversation: engine.converse(tb, listeners)}
			race(tb, plain, c, protected, bare, other)

			name := fmt.Sprintf("CPU per delivered packet, %d listeners", listeners)
			results.add("Voice", figure{name: name, unit: "µs", ours: plain.cost, beside: "the C relay", theirs: c.cost, ratioGoal: 1.25})
			results.add("Voice", figure{name: name, unit: "µs", ours: plain.cost, beside: "that relay in Go", theirs: bare.cost})
			if listeners == 100 {
				results.add("Voice", figure{name: name, unit: "µs", ours: plain.cost, beside: "rtpengine", theirs: other.cost, ratioGoal: 0.33})
			}
			results.add("Voice", figure{name: name + ", SRTP", unit: "µs", ours: protected.cost, beside: "edged in clear", theirs: plain.cost})
		})
	}
}
