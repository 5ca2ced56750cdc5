package links

import (
	"fmt"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine"
	"edged/engine/report"
	"edged/engine/settings"
)

var stationHost = netip.AddrFrom4([4]byte{127, 0, 0, 2})

// fleet is a station, which is the binary, and vehicles in this process with a
// handheld each.
type fleet struct {
	station *rig.Gateway
	crews   []*handheld.Handheld
	// up counts the vehicles whose links are up, and losses the links that were lost.
	up, losses atomic.Int64
}

func newFleet(b *testing.B, size int) *fleet {
	b.Helper()
	configuration := crew("", "dispatch") + "peers:\n"
	for i := range size {
		configuration += fmt.Sprintf("  - {name: engine-%d, secret: secret-of-engine-%[1]d, mutual_aid: untrusted}\n", i)
	}
	f := &fleet{station: rig.Start(b, configuration, stationHost)}
	for i := range size {
		f.addVehicle(b, fmt.Sprint("engine-", i))
	}
	f.awaitLinks(b, size)
	return f
}

func (f *fleet) addVehicle(b *testing.B, name string) {
	b.Helper()
	g := settings.Default(name, handheld.Domain)
	g.SIP.Listen = []settings.Endpoint{{Transport: settings.UDP, Address: netip.AddrPortFrom(rig.IPv4, 0)}}
	g.Media.FirstPort, g.Media.LastPort = 0, 0
	user, group := settings.DefaultUser(id(name)), settings.DefaultGroup(id("scene"), settings.Prearranged)
	user.Password, user.Affiliate = rig.Password(name), []settings.ID{group.ID}
	group.Members, group.Links = []settings.Member{settings.DefaultMember(&user)}, []settings.Link{{Peer: "station", Group: group.ID}}
	g.Users, g.Groups = []settings.User{user}, []settings.Group{group}
	g.Peers = []settings.Peer{{
		Name: "station", Domain: handheld.Domain, Auth: settings.BySecret, Secret: "secret-of-" + name, MutualAid: settings.NoAid,
		Address: &settings.Endpoint{Transport: settings.UDP, Address: f.station.SIP(stationHost)},
	}}
	up := false
	vehicle, err := engine.Start(g, engine.Options{Events: func(e report.Event) {
		switch {
		case e.Kind == report.LinkUp:
			up = true
			f.up.Add(1)
		case e.Kind == report.LinkDown && up:
			up = false
			f.up.Add(-1)
			f.losses.Add(1)
		}
	}})
	must(b, err)
	b.Cleanup(vehicle.Close)
	h := handheld.New(b, handheld.Options{User: name, Password: user.Password, Server: vehicle.Endpoints()[0].Address, Tap: func(handheld.Packet) {}})
	h.Register()
	f.crews = append(f.crews, h)
}

func (f *fleet) awaitLinks(b *testing.B, count int) {
	b.Helper()
	rig.Eventually(b, fmt.Sprint(count, " links"), func() bool { return f.up.Load() == int64(count) })
}

// load is the station's share of one core while time passes, in per cent.
func (f *fleet) load(b *testing.B) float64 {
	const window = 10 * time.Second
	before := f.station.Program().CPU()
	time.Sleep(window)
	after := f.station.Program().CPU()
	return 100 * (after - before).Seconds() / window.Seconds()
}

// BenchmarkStation has one vehicle talk to all the others, of which none may lose
// a frame. Then all lose the station at once, in two ways.
func BenchmarkStation(b *testing.B) {
	const recoveryLimit = 10 * time.Second
	for _, size := range []int{20, 200} {
		b.Run(fmt.Sprint("vehicles=", size), func(b *testing.B) {
			f := newFleet(b, size)
			talker, listeners := f.crews[0], f.crews[1:]
			b.ReportMetric(f.load(b), "%cpu-idle")
			talker.Call(scene)
			talker.Media.TakeFloor()
			speech := speak(b, talker, 1)
			b.ReportMetric(f.load(b), "%cpu-talking")
			resident := f.station.Program().Memory().Resident
			b.ReportMetric(float64(resident)/(1<<20), "MiB-resident")
			b.ReportMetric(float64(speech.endsWhole(b, listeners...)*len(listeners)), "frames-heard")
			talker.Media.Send(handheld.FloorRelease)
			equal(b, "links lost", f.losses.Load(), 0)

			recovery := func(unit string, restore func()) {
				f.awaitLinks(b, 0)
				began := time.Now()
				restore()
				f.awaitLinks(b, size)
				took := time.Since(began)
				if b.ReportMetric(took.Seconds(), unit); took > recoveryLimit {
					b.Errorf("%s: %v", unit, took)
				}
			}
			recovery("s-after-outage", rig.Unplug(b, stationHost))
			f.station.Kill()
			recovery("s-after-crash", f.station.Run)
			// Each vehicle's call ended when its one member was left alone.
			talker.Call(scene)
			talker.Media.TakeFloor()
			speech = speak(b, talker, 2)
			speech.reaches(b, listeners[0])
			speech.endsWhole(b, listeners...)
			b.ReportMetric(0, "ns/op")
		})
	}
}

// BenchmarkIdleLink counts a link's bytes at its carrier, once its set-up is over.
// TestAnIdleLinkIsCheap has a whole day, with the session's refreshes.
func BenchmarkIdleLink(b *testing.B) {
	const setUp, window = 30 * time.Second, time.Minute
	s := newStation(b)
	v := s.newVehicle("engine-7", udp(s.machine), linkedCrew)
	v.start()
	time.Sleep(setUp)
	before := v.uplink.Bytes()
	time.Sleep(window)
	b.ReportMetric(float64(v.uplink.Bytes()-before)/window.Hours(), "B/hour")
	b.ReportMetric(0, "ns/op")
}
