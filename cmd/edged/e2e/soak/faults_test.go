package soak

import (
	"crypto/rand"
	"fmt"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

// mischief is clients that leave the gateways to clear up after them.
var mischief = []strand{
	{{"handhelds that vanish in mid-burst", vanish}},
	{{"junk and abandoned connections", junk}},
}

func vanish(w *world, tb testing.TB) {
	rig.Within(tb, func(tb testing.TB) {
		ann, bob := arrive(tb, w.vehicle, "lost-1"), arrive(tb, w.vehicle, "lost-2")
		w.vehicle.Visitor(tb, handheld.Options{User: "lost-3", Manual: true}).Register()
		ann.Call(callTo("lost"))
		bob.Invited()
		ann.Media.TakeFloor()
	})
	awaitParticipants(w.vehicle, "lost", 0)
}

func junk(w *world, tb testing.TB) {
	for _, g := range w.watched() {
		stranger := g.Visitor(tb, handheld.Options{User: rand.Text()})
		stranger.Do(stranger.Registration())
		draft := stranger.Draft(stranger.Invitation(callTo("crew")))
		for _, network := range []string{"udp", "tcp"} {
			for _, text := range []string{draft, draft[:len(draft)/2], "\xff\x00 junk\r\n\r\n"} {
				_, _ = g.DialSIP(tb, network).Write([]byte(text)) // being cut off is expected
			}
		}
		fmt.Fprintf(g.DialConsole(tb), "GET /api/v1/events HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer %s\r\n\r\n", g.Token())
		fmt.Fprint(g.DialConsole(tb), "GET /api/v1/sta")
	}
	time.Sleep(time.Second)
}

const (
	// outage is how long a fault lasts, which is long enough to be noticed.
	outage = 6 * time.Second
	// calm follows each, or the link would be held down for flapping.
	calm = 20 * time.Second
)

// backhaul has each fault strike in mid-burst. The vehicle's crew must lose no
// frame, and the station and the other vehicle must hear it again afterwards.
var backhaul = strand{
	underFault("a cut uplink", func(w *world) {
		w.uplink.Cut()
		w.vehicle.Await("local only", func(s report.Snapshot) bool { return s.Groups[0].Link.LocalOnly })
		w.uplink.Restore()
	}),
	underFault("a new address", func(w *world) { w.uplink.Renumber() }),
	underFault("20% loss", func(w *world) {
		w.uplink.Lose(20)
		time.Sleep(outage)
		w.uplink.Restore()
	}),
	underFault("a frozen station", func(w *world) {
		defer w.station.Program().Freeze()()
		time.Sleep(outage)
	}),
	underFault("a full disk", func(w *world) {
		defer w.vehicle.FillDisk()()
		time.Sleep(outage)
	}),
	{"a killed vehicle", func(w *world, tb testing.TB) {
		dispatch, ann := arrive(tb, w.station, "dispatch-1"), arrive(tb, w.victim, "doomed-1")
		call := dispatch.Call(callTo("dispatch"))
		talkThrough(tb, dispatch, nil, func(reaches func(...*handheld.Handheld)) {
			reaches(ann)
			w.victim.Kill()
			w.victim.Run()
		})
		call.Do("BYE")
		leave(tb, dispatch, arrive(tb, w.victim, "doomed-1"))
		w.awaitLinks()
	}},
}

func underFault(name string, fault func(*world)) scene {
	return scene{name, func(w *world, tb testing.TB) {
		ann, bob, dispatch := arrive(tb, w.vehicle, "linked-1"), arrive(tb, w.vehicle, "linked-2"), arrive(tb, w.station, "dispatch-1")
		call := ann.Call(callTo("linked"))
		awaitParticipants(w.vehicle, "linked", 2)
		talkThrough(tb, ann, []*handheld.Handheld{bob}, func(reaches func(...*handheld.Handheld)) {
			reaches(dispatch)
			fault(w)
			reaches(dispatch)
		})
		call.HangUp()
		bob.Invited().Do("BYE")
		dispatch.Invited().Do("BYE")
		leave(tb, ann, bob, dispatch)
		w.awaitLinks()
		time.Sleep(calm)
	}}
}
