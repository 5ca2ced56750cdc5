package links

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
	"edged/hal"
)

const (
	grantLimit  = time.Second
	rejoinLimit = 5 * time.Second
	// leeway is for a busy machine. The simulator holds the limits exactly, and
	// go test -v prints what was measured here.
	leeway = 2
)

func within(t *testing.T, limit time.Duration, what string, since time.Time) {
	t.Helper()
	took := time.Since(since).Round(time.Millisecond)
	if t.Logf("%s took %v", what, took); took > leeway*limit {
		t.Errorf("the limit is %v", limit)
	}
}

type station struct {
	*rig.Gateway
	network  *rig.Network
	machine  *rig.Machine
	dispatch *handheld.Handheld
}

func newStation(tb testing.TB) *station {
	tb.Helper()
	s := &station{network: rig.NewNetwork(tb)}
	s.machine = s.network.Public()
	s.Gateway = s.machine.Gateway("station", crew("", "dispatch", "chief")+"peers:\n"+
		"  - {name: engine-7, secret: secret-of-engine-7, mutual_aid: untrusted}\n"+
		"  - {name: engine-9, secret: secret-of-engine-9, mutual_aid: untrusted}\n")
	s.Run()
	s.dispatch = s.Register(as("dispatch"))
	return s
}

type vehicle struct {
	*rig.Gateway
	uplink *rig.Mobile
}

// newVehicle prepares a gateway behind a NAT that links to an endpoint.
func (s *station) newVehicle(name, address, configuration string) *vehicle {
	uplink := s.network.Mobile()
	return &vehicle{uplink.Gateway(name, configuration+fmt.Sprintf("peers: [{name: station, address: %q, secret: secret-of-%s}]\n", address, name)), uplink}
}

func udp(m *rig.Machine) string { return fmt.Sprint("udp://", m.SIP()) }

func (v *vehicle) start() {
	v.Run()
	v.Await("the link up", linked)
}

// call starts the vehicle, and a call of ann and bob.
func (v *vehicle) call() (ann, bob *handheld.Handheld) {
	v.start()
	ann, bob = v.Register(as("ann")), v.Register(as("bob"))
	ann.Call(scene)
	v.Await("both", participants(2))
	return ann, bob
}

// listen has dispatch in the station's call before anybody speaks.
func (s *station) listen() {
	s.dispatch.Call(scene)
}

var linkedCrew = crew("links: [station], max_talk_time: 1m", "ann", "bob", "medic")

func linked(s report.Snapshot) bool    { return s.Groups[0].Link.Up }
func localOnly(s report.Snapshot) bool { return s.Groups[0].Link.LocalOnly }

func TestTheLinkIsCutAndRenumberedInMidBurst(t *testing.T) {
	t.Parallel()
	for _, transport := range []string{"udp", "tcp"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			cutAndRenumber(t, transport)
		})
	}
}

func cutAndRenumber(t *testing.T, transport string) {
	s := newStation(t)
	v, other := s.newVehicle("engine-7", fmt.Sprint(transport, "://", s.machine.SIP()), linkedCrew), s.newVehicle("engine-9", udp(s.machine), crew("links: [station]", "driver"))
	ann, bob := v.call()
	other.start()
	driver := other.Register(as("driver"))
	ann.Media.TakeFloor()
	b := speak(t, ann, 1)
	b.reaches(t, s.dispatch, driver)
	equal(t, "the first frame at dispatch", b.at(t, s.dispatch)[0], 0)

	for _, step := range []struct {
		name   string
		change func()
	}{{"the same address", func() {}}, {"a new address", v.uplink.Renumber}} {
		v.uplink.Cut()
		v.Await("local only", localOnly)
		step.change()
		v.uplink.Restore()
		restored := time.Now()
		b.reaches(t, s.dispatch, driver)
		within(t, rejoinLimit, "ten frames after a return with "+step.name, restored)
	}
	v.uplink.Renumber()
	renumbered := time.Now()
	v.Await("the link up again", func(report.Snapshot) bool { return count(v.Journal(), report.LinkUp) == 4 })
	b.reaches(t, s.dispatch, driver)
	within(t, rejoinLimit, "ten frames after a change of address alone", renumbered)
	sent := b.endsWhole(t, bob)
	t.Logf("of %d frames, bob had %d, dispatch %d and driver %d", sent, len(b.at(t, bob)), len(b.at(t, s.dispatch)), len(b.at(t, driver)))
	equal(t, "frames that came back to the talker", len(b.at(t, ann)), 0)

	ann.Media.Send(handheld.FloorRelease)
	s.Await("an idle floor", floorIs(""))
	talk(t, driver, 2, s.dispatch, ann, bob)
}

func count(events []report.Event, kind report.Kind) int {
	return len(slices.DeleteFunc(events, func(e report.Event) bool { return e.Kind != kind }))
}

func TestAPressThatDiscoversTheLossIsGranted(t *testing.T) {
	t.Parallel()
	s := newStation(t)
	v := s.newVehicle("engine-7", udp(s.machine), linkedCrew)
	ann, bob := v.call()
	s.listen()
	s.dispatch.Media.TakeFloor()
	before := v.uplink.Bytes()
	b := speak(t, s.dispatch, 1)
	b.reaches(t, ann, bob, ann, bob)
	const packet = 20 + 8 + 12 + 34
	if crossed, once := v.uplink.Bytes()-before, int(b.begun.Load())*packet; crossed > once*3/2 {
		t.Errorf("%d bytes crossed for %d of voice", crossed, once)
	}

	v.uplink.Cut()
	pressed := time.Now()
	ann.Media.TakeFloor()
	within(t, grantLimit, "the grant", pressed)
	v.Await("the far talker gone", floorIs("ann"))
	b = speak(t, ann, 2)
	b.reaches(t, bob)
	b.endsWhole(t, bob)
}

func TestASlowLossyLinkIsNotTakenForDead(t *testing.T) {
	t.Parallel()
	s := newStation(t)
	v := s.newVehicle("engine-7", udp(s.machine), linkedCrew)
	v.uplink.Delay(300 * time.Millisecond)
	ann, bob := v.call()
	s.listen()
	v.Await("a round trip measured", func(s report.Snapshot) bool { return s.Groups[0].Link.RoundTripMillis > 0 })
	v.uplink.Lose(5)
	var sent, arrived int
	for mark := range byte(5) {
		ann.Media.TakeFloor()
		b := speak(t, ann, mark)
		b.reaches(t, s.dispatch)
		n := b.endsWhole(t, bob)
		ann.Media.Send(handheld.FloorRelease)
		s.Await("an idle floor", floorIs(""))
		sent, arrived = sent+n, arrived+len(b.at(t, s.dispatch))
	}
	link := v.Status().Groups[0].Link
	t.Logf("%d frames of %d crossed; the link: %+v", arrived, sent, link)
	if link.RoundTripMillis < 600 || arrived < sent*8/10 {
		t.Error("want a round trip of 600 ms or more, and most of the voice")
	}
	journal := v.Journal()
	equal(t, "losses of the link", count(journal[slices.IndexFunc(journal, func(e report.Event) bool { return e.Kind == report.LinkUp }):], report.LinkDown), 0)
}

func TestAnEmergencyRaisedWhileCutOffReachesDispatchOnce(t *testing.T) {
	t.Parallel()
	s := newStation(t)
	v := s.newVehicle("engine-7", udp(s.machine), linkedCrew+"cab: {user: medic}\nemergency: {hold: 50ms, open_microphone: 1m}\n")
	v.start()
	bob := v.Register(as("bob"))
	v.uplink.Cut()
	v.Press("emergency")
	bob.AwaitAlert("medic")
	v.Await("the lamp, and an alert that has aged", func(s report.Snapshot) bool {
		return s.Cab.Lamps[hal.LocalOnlyLamp] == report.On && s.Groups[0].Alerts[0].AgeSeconds >= 3
	})
	v.uplink.Renumber()
	v.uplink.Restore()
	restored := time.Now()
	s.dispatch.AwaitAlert("medic")
	within(t, rejoinLimit, "the alert", restored)
	if age := s.Status().Groups[0].Alerts[0].AgeSeconds; age < 3 {
		t.Errorf("the station takes the alert to be %d s old", age)
	}
	s.Await("the open microphone", floorIs("medic"))

	v.uplink.Cut()
	v.Await("local only", localOnly)
	v.uplink.Restore()
	v.Await("the lamp dark", func(s report.Snapshot) bool { return s.Cab.Lamps[hal.LocalOnlyLamp] != report.On && linked(s) })
	heard := len(s.dispatch.Media.Arrived())
	rig.Eventually(t, "the voice again", func() bool { return len(s.dispatch.Media.Arrived()) > heard+25 })
	journal := s.Journal()
	equal(t, "emergencies at the station", count(slices.Clone(journal), report.EmergencyRaised), 1)
	equal(t, "alerts at the station", count(journal, report.AlertRaised), 1)
}
