package bench

import (
	"math/rand/v2"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

// The subtypes of floor messages (TS 24.380 8.2.2).
const floorRequest, floorGranted, floorIdle = 0, 1, 5

// exchange sends a floor message, and times the wait for one of that subtype.
func (s socket) exchange(message []byte, port uint16, subtype byte) time.Duration {
	var room [512]byte
	sent := time.Now()
	s.send(message, port)
	for {
		if s.receive(room[:])[0]&0x0f == subtype {
			return time.Since(sent)
		}
	}
}

// pause lets the programs go back to sleep, and keeps a probe from falling in step with the voice.
func pause() { time.Sleep(time.Millisecond + rand.N(2*time.Millisecond)) }

func BenchmarkFloor(b *testing.B) {
	const others, size = 20, 5
	g := rig.Start(b, crews(others+1, size, false))
	var load []conversation
	for crew := range others {
		load = append(load, converse(b, crew, registerCrew(b, g, crew, size)))
	}
	members, asker, echoed := registerCrew(b, g, others, size), newSocket(b), newSocket(b)
	port := floorStream.portIn(b, joinWith(b, members[0], chatOf(others), floorStream, asker).Setup.Part(handheld.SDPType))
	for _, h := range members[1:] {
		joinWith(b, h, chatOf(others), floorStream, newSocket(b))
	}
	request, release := members[0].Media.ClearFloor(handheld.FloorRequest), members[0].Media.ClearFloor(handheld.FloorRelease)
	_, echo := startMinimalRelay(b, inC, echoed)

	median := figure{name: "Floor Request to Granted, median", unit: "µs", beside: "a UDP echo", ratioGoal: 3}
	tail := figure{name: "Floor Request to Granted, p99", unit: "µs", beside: "a UDP echo", ratioGoal: 3}
	for range *repeats {
		var grants, echoes samples
		for range 2 {
			over := make(chan struct{})
			go func() {
				talk(load)
				close(over)
			}()
			for end := time.Now().Add(turn); time.Now().Before(end); {
				pause()
				grants = append(grants, micros(asker.exchange(request, port, floorGranted)))
				asker.exchange(release, port, floorIdle)
				pause()
				echoes = append(echoes, micros(echoed.exchange(request, echo, floorRequest)))
			}
			<-over
			delivered(b, load...)
		}
		median.ours, median.theirs = append(median.ours, grants.median()), append(median.theirs, echoes.median())
		tail.ours, tail.theirs = append(tail.ours, grants.percentile(99)), append(tail.theirs, echoes.percentile(99))
	}
	results.add("Signalling", median, tail)
}
