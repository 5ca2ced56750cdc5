package bench

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
	"edged/hal"
	"edged/hal/wav"
)

// anyPhase keeps an action from falling in step with the sound card's frames.
func anyPhase() { time.Sleep(rand.N(hal.FrameDuration)) }

// linkedCabs starts a vehicle and a station, each with a cab in one chat group.
func linkedCabs(tb testing.TB, said rig.Speech) (vehicle, station *rig.Gateway) {
	configure := func(name, groupKeys, rest string) *rig.Gateway {
		return rig.New(tb, fmt.Sprintf("gateway: {name: %s, domain: %s}\ncab: {user: %[1]s}\nusers: [{id: %[1]s, affiliate: [scene]}]\n"+
			"groups: [{id: scene, type: chat, members: [%[1]s], %[3]s}]\n%s", name, handheld.Domain, groupKeys, rest))
	}
	station = configure("station", "", withSpeaker+"peers: [{name: vehicle, secret: secret-of-the-link, mutual_aid: untrusted}]\n")
	vehicle = configure("vehicle", "links: [station]", fmt.Sprintf(
		"sim: {microphone: said.wav}\npeers: [{name: station, address: \"udp://%v\", secret: secret-of-the-link}]\n", station.SIP(rig.IPv4)))
	must(tb, wav.WriteFile(filepath.Join(vehicle.Dir, "said.wav"), said))
	station.Run()
	anyPhase()
	vehicle.Run()
	vehicle.Await("the link", func(s report.Snapshot) bool { return s.Groups[0].Link.Up && s.Cab.Groups[0].InCall })
	return vehicle, station
}

func BenchmarkMouthToEar(b *testing.B) {
	const bursts, longest = 4, 500 * time.Millisecond
	said := rig.Say(b, "Medic three arriving")
	// The second half is timed, so that a delay which builds up is counted.
	half := len(said) / 2
	first := figure{name: "Mouth to ear, a talker's first burst", unit: "ms", goal: 75}
	later := figure{name: "Mouth to ear, later bursts", unit: "ms", goal: 75}
	for range *repeats {
		rig.Within(b, func(tb testing.TB) {
			vehicle, station := linkedCabs(tb, said)
			ear := watchSpeaker(tb, station)
			var delays samples
			for range bursts {
				anyPhase()
				pressed := time.Now()
				vehicle.Press("ptt")
				time.Sleep(said.Duration())
				vehicle.Release("ptt")
				time.Sleep(longest)
				heard := ear.since(pressed)
				at, fit := correlate(said[half:], heard.sound[half:])
				if fit < 0.3 {
					tb.Fatalf("the speech was not heard: the best correlation is %.2f", fit)
				}
				delays = append(delays, millis(heard.timeOf(half+at)-said[:half].Duration()))
			}
			first.ours, later.ours = append(first.ours, delays[0]), append(later.ours, delays[1:].median())
		})
	}
	results.add("In the cab", first, later)
}

func BenchmarkPress(b *testing.B) {
	const presses, grantHertz = 15, 900
	median := figure{name: "Press to grant tone, cold call, median", unit: "ms", goal: 20}
	worst := figure{name: fmt.Sprintf("The same, the slowest of %d", presses), unit: "ms"}
	for range *repeats {
		rig.Within(b, func(tb testing.TB) {
			g := rig.Start(tb, crews(1, 1, true)+withSpeaker)
			other, ear := registerCrew(tb, g, 0, 1)[0], watchSpeaker(tb, g)
			var delays samples
			for range presses {
				time.Sleep(200 * time.Millisecond) // for the last tone to end
				anyPhase()
				pressed := time.Now()
				g.Press("ptt")
				heard, at := ear.await(pressed, anySound)
				if _, fit := correlate(note(grantHertz, 10*time.Millisecond), heard.sound[at:][:hal.FrameSamples]); fit < 0.9 {
					tb.Fatalf("the tone is not the grant's: its correlation is %.2f", fit)
				}
				delays = append(delays, millis(heard.timeOf(at)))
				g.Release("ptt")
				other.Media.Await(handheld.FloorIdle)
				other.Invited().HangUp()
				g.Await("no call", func(s report.Snapshot) bool { return s.Groups[1].Call == nil && !s.Cab.Groups[1].InCall })
			}
			median.ours, worst.ours = append(median.ours, delays.median()), append(worst.ours, slices.Max(delays))
		})
	}
	results.add("In the cab", median, worst)
}

// hiss has talker send steady noise until the test ends.
func hiss(tb testing.TB, talker *handheld.Media) {
	steady := noise(200*time.Millisecond).Encode(tb, 8)[2:10]
	go talker.Stream(func(yield func(int, handheld.Frame) bool) {
		for i := 0; tb.Context().Err() == nil && yield(i, steady[i%len(steady)]); i++ {
		}
	})
}

func BenchmarkLateEntry(b *testing.B) {
	const entries, tickHertz = 7, 1100
	cab := figure{name: "Late entry, from choosing the group to its sound", unit: "ms", goal: 50}
	other := figure{name: "Late entry of a handheld, from INVITE to voice", unit: "ms", goal: 50}
	for range *repeats {
		var cabs, others samples
		for range entries {
			rig.Within(b, func(tb testing.TB) {
				g := rig.Start(tb, crews(1, 3, true)+withSpeaker)
				members, ear := registerCrew(tb, g, 0, 3), watchSpeaker(tb, g)
				hiss(tb, converse(tb, 0, members[:2]).talker)
				time.Sleep(200 * time.Millisecond)

				anyPhase()
				chosen := time.Now()
				g.Select("chat-0")
				heard, at := ear.await(chosen, soundBesides(tickHertz))
				cabs = append(cabs, millis(heard.timeOf(at)))

				voice := newSocket(tb)
				anyPhase()
				invited := time.Now()
				joinWith(tb, members[2], chatOf(0), voiceStream, voice)
				voice.receive(make([]byte, 512))
				others = append(others, millis(time.Since(invited)))
			})
		}
		cab.ours, other.ours = append(cab.ours, cabs.median()), append(other.ours, others.median())
	}
	results.add("In the cab", cab, other)
}
