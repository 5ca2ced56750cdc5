package soak

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal/wav"
)

// world is a station, and two vehicles that link to it from behind NATs. The
// victim is there to be killed, and the other two must live throughout.
type world struct {
	t                        *testing.T
	station, vehicle, victim *rig.Gateway
	uplink                   *rig.Mobile
	authority                rig.Authority
	// configuration is the vehicle's, with a place for one user more.
	configuration string

	mutex  sync.Mutex
	played map[string]int
}

const tlsPort = 5063

// group has the members NAME-1 to NAME-3.
type group struct{ name, keys string }

func configure(groups ...group) string {
	users, text := "users:\n  #guest\n", "groups:\n"
	for _, g := range groups {
		for i := 1; i <= 3; i++ {
			user := fmt.Sprint(g.name, "-", i)
			users += fmt.Sprintf("  - {id: %s, password: %s, priority: 5, affiliate: [%s]}\n", user, rig.Password(user), g.name)
		}
		text += fmt.Sprintf("  - {id: %s, members: [%[1]s-1, %[1]s-2, %[1]s-3], max_talk_time: 2m, %s}\n", g.name, g.keys)
	}
	return users + text
}

func newWorld(t *testing.T) *world {
	network := rig.NewNetwork(t)
	machine := network.Public()
	w := &world{t: t, uplink: network.Mobile(), authority: rig.NewAuthority(t), played: map[string]int{}}
	w.station = machine.Gateway("station", configure(group{name: "dispatch"})+"peers:\n"+
		"  - {name: vehicle, secret: secret-of-vehicle, mutual_aid: untrusted}\n"+
		"  - {name: victim, secret: secret-of-victim, mutual_aid: untrusted}\n")
	const link = "links: [{peer: station, group: dispatch}]"
	dials := func(name, transport string) string {
		return fmt.Sprintf("peers: [{name: station, address: \"%s://%v\", secret: secret-of-%s}]\n", transport, machine.SIP(), name)
	}
	w.configuration = fmt.Sprintf("gateway: {name: vehicle, domain: %s}\nmedia: {}\n", handheld.Domain) + w.authority.Issue(t, "vehicle", handheld.Domain) +
		fmt.Sprintf("sip: {listen: [udp://0.0.0.0, tcp://0.0.0.0, 'tls://0.0.0.0:%d']}\n", tlsPort)
	w.configuration += configure(
		group{"linked", link}, group{name: "crew"}, group{"chat", "type: chat"}, group{name: "cab"}, group{name: "north"}, group{name: "south"},
		group{"lost", "hang_time: 2s"}, group{name: "private"}, group{"desk", "type: chat"}, group{name: "radio"},
		group{"secret", "require_protection: true"},
	) + dials("vehicle", "udp") + "cab: {user: cab-1}\nsim: {microphone: said.wav}\nemergency: {hold: 50ms, cancel_hold: 50ms}\n" +
		"phones: [{user: desk-1}]\nradios: [{user: radio-1, group: radio, sim: {receiver: said.wav}}]\n"
	w.vehicle = w.uplink.Gateway("vehicle", "")
	w.vehicle.Configure(w.configuration)
	if err := wav.WriteFile(filepath.Join(w.vehicle.Dir, "said.wav"), rig.Say(t, "Medic three, arriving now")); err != nil {
		t.Fatal(err)
	}
	w.victim = network.Mobile().Gateway("victim", configure(group{"doomed", link})+dials("victim", "tcp"))
	for _, g := range []*rig.Gateway{w.station, w.vehicle, w.victim} {
		g.Run()
	}
	w.awaitLinks()
	return w
}

func (w *world) watched() map[string]*rig.Gateway {
	return map[string]*rig.Gateway{"station": w.station, "vehicle": w.vehicle}
}

func (w *world) awaitLinks() {
	for _, g := range []*rig.Gateway{w.vehicle, w.victim} {
		g.Await("the link", func(s report.Snapshot) bool { return s.Groups[0].Link.Up })
	}
	awaitGroup(w.station, "dispatch", "both links", func(g report.Group) bool { return len(g.Linked) == 2 })
}

func awaitGroup(g *rig.Gateway, name, what string, holds func(report.Group) bool) {
	g.Await(what+" in "+name, func(s report.Snapshot) bool {
		return slices.ContainsFunc(s.Groups, func(g report.Group) bool { return g.ID == settings.ID(handheld.URI(name)) && holds(g) })
	})
}

func awaitParticipants(g *rig.Gateway, group string, count int) {
	awaitGroup(g, group, fmt.Sprint(count, " participants"), func(g report.Group) bool {
		return g.Call == nil && count == 0 || g.Call != nil && len(g.Call.Participants) == count
	})
}

// arrive registers a new device, of a random transport and packing.
func arrive(tb testing.TB, g *rig.Gateway, user string) *handheld.Handheld {
	h := g.Visitor(tb, handheld.Options{User: user, TCP: rand.N(3) == 0, Format: handheld.Format{OctetAligned: rand.N(2) == 0}})
	h.Register()
	return h
}

func leave(tb testing.TB, handhelds ...*handheld.Handheld) {
	for _, h := range handhelds {
		request := h.Registration()
		request.Headers = []string{"Expires: 0"}
		accepted(tb, h.Do(request))
	}
}

func accepted(tb testing.TB, response *handheld.Message) {
	tb.Helper()
	if response.Status()/100 != 2 {
		tb.Fatalf("refused:\n%v", response)
	}
}

func callTo(group string) handheld.Intent { return handheld.Intent{Group: group} }
