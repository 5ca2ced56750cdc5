package e2e

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
	"edged/hal"
)

const hold = 50 * time.Millisecond

var shortHold = fmt.Sprintf("emergency: {hold: %v, cancel_hold: %[1]v}\n", hold)

func received(s report.Snapshot) bool {
	return s.Cab.Emergency.Set && s.Cab.Emergency.ReceivedBy != "" && s.Cab.Lamps[hal.EmergencyLamp] == report.On
}

func cancelEmergency(g *rig.Gateway) {
	g.Release("emergency")
	g.Press("cancel")
	g.Await("the emergency cancelled", func(s report.Snapshot) bool {
		group := s.Groups[0]
		return !s.Cab.Emergency.Set && s.Cab.Emergency.MEA == report.NoAlert && group.Urgency == report.Routine && len(group.Alerts) == 0
	})
	g.Release("cancel")
}

// coldAlert raises and cancels an emergency, and returns how long after the hold its alert came.
func coldAlert(g *rig.Gateway, listener *handheld.Handheld) time.Duration {
	listener.Skip()
	held := time.Now().Add(hold)
	g.Press("emergency")
	alert := listener.AwaitAlert("medic")
	g.Await("the emergency received", received)
	cancelEmergency(g)
	listener.Invited().HangUp()
	g.Await("quiet", func(s report.Snapshot) bool { return noCall(s) && !s.Cab.Groups[0].InCall })
	return alert.At.Sub(held)
}

func TestTheEmergencyButtonTakesTheFloorAndIsJournalled(t *testing.T) {
	t.Parallel()
	g, said := speakingCab(t, crew()+shortHold+patientFloor)
	g.Run()
	ann, bob := g.Register(as("ann")), g.Register(as("bob"))
	ann.Call(scene)
	g.Await("all three", inCall("ann", "bob", "medic"))
	ann.Media.TakeFloor()

	g.Press("emergency")
	const preEmpted = "\x00\x04"
	equal(t, "the cause of the Revoke", string(ann.Media.Await(handheld.FloorRevoke).Fields[handheld.RejectCauseField][:2]), preEmpted)
	ann.Media.Send(handheld.FloorRelease)
	upgrade := bob.AwaitAlert("medic")
	says(t, upgrade, "emergency-ind", "true", "mc-org", "County EMS")
	equal(t, "Resource-Priority", upgrade.Header("Resource-Priority"), "mcpttp.15")
	arrivesWhole(t, said, bob)
	g.Await("the emergency received", received)
	cancelEmergency(g)
	bob.Await("the cancellation", func(m *handheld.Message) bool { return m.Value("emergency-ind") == "false" })

	g.Stop()
	journal := g.Journal()
	for _, story := range [][]report.Kind{
		{report.EmergencyRaised, report.EmergencyEnded},
		{report.AlertRaised, report.AlertDelivered, report.AlertCancelled},
		{report.OwnEmergencyRaised, report.OwnEmergencyReceived, report.OwnEmergencyCancelled},
	} {
		rest := journal
		for _, kind := range story {
			i := slices.IndexFunc(rest, func(e report.Event) bool { return e.Kind == kind && e.Group == id("scene") })
			if i < 0 || kind == story[0] && rest[i].User != id("medic") {
				t.Fatalf("the journal lacks medic's %v, in that order: %v", story, journal)
			}
			rest = rest[i:]
		}
	}
}

func storageFault(s report.Snapshot) bool {
	return slices.ContainsFunc(s.Faults, func(f report.Fault) bool { return strings.HasPrefix(string(f.Code), "storage") && f.Remedy != "" })
}

// Root may write where permissions forbid it, so the disk is spoilt in other ways.
func TestAnUnusableDiskShowsAsAFaultAndHoldsNothingUp(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T, *rig.Gateway) (mend func()){
		"full": func(_ *testing.T, g *rig.Gateway) func() {
			g.Run()
			return g.FillDisk()
		},
		"cannot be written": func(t *testing.T, g *rig.Gateway) func() {
			obstacle := filepath.Join(g.Dir, "a-file")
			must(t, os.WriteFile(obstacle, nil, 0o600))
			g.StateDir = filepath.Join(obstacle, "state")
			g.Run()
			return func() { must(t, os.Remove(obstacle)) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := rig.New(t, crew()+withCab+shortHold)
			mend := start(t, g)
			ann := g.Register(as("ann"))
			g.Press("emergency")
			ann.AwaitAlert("medic")
			ann.Media.Await(handheld.FloorTaken)
			rig.Eventually(t, "the open microphone", func() bool { return len(ann.Media.Heard()) > 0 })
			g.Await("the emergency received, and the fault", func(s report.Snapshot) bool { return received(s) && storageFault(s) && s.Healthy })

			mend()
			g.Await("no fault", func(s report.Snapshot) bool { return len(s.Faults) == 0 })
			g.Kill()
			g.Run()
			equal(t, "the emergency after a restart", g.Status().Cab.Emergency.Set, true)
			if !slices.ContainsFunc(g.Journal(), func(e report.Event) bool { return e.Kind == report.AlertRaised }) {
				t.Errorf("the journal lacks the alert: %v", g.Journal())
			}
		})
	}
}

// prompt is half the shortest time for which edged waits on a disk. A busy machine
// makes some tries slower than that, but a wait would make them all.
const prompt = 100 * time.Millisecond

func TestAFullDiskDoesNotDelayAnAlert(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew()+withCab+shortHold)
	ann := g.Register(as("ann"))
	g.FillDisk()
	rig.Eventually(t, "a prompt alert", func() bool { return coldAlert(g, ann) < prompt })
}

func startWithPosition(t *testing.T, source string) *rig.Gateway {
	t.Helper()
	g := rig.Start(t, crew()+withCab+shortHold+fmt.Sprintf("position: {source: %q}\n", source))
	g.Await("a position", func(s report.Snapshot) bool { return s.Cab.Position != nil })
	return g
}

// isAt checks the coordinates in an alert, coded as in TS 23.032, to their last bit but one.
func isAt(t *testing.T, alert *handheld.Message, latitude, longitude float64) {
	t.Helper()
	want := map[string]float64{
		"latitude":  math.Floor(1 << 23 * math.Abs(latitude) / 90),
		"longitude": math.Floor(1 << 24 * math.Mod(longitude+360, 360) / 360),
	}
	if latitude < 0 {
		want["latitude"] += 1 << 23
	}
	for name, code := range want {
		if got, err := strconv.ParseFloat(alert.Value(name), 64); err != nil || math.Abs(got-code) > 1 {
			t.Errorf("want %s %.0f in:\n%v", name, code, alert)
		}
	}
}

func TestAnAlertCarriesThePositionFromGPSD(t *testing.T) {
	t.Parallel()
	for name, place := range map[string][2]float64{
		"north-east": {52.5, 13.4}, "north-west": {45.52, -122.68}, "south-east": {-41.29, 174.78}, "south-west": {-33.9, -70.6},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			source, _ := rig.GPSD(t, place[0], place[1])
			g := startWithPosition(t, source)
			ann := g.Register(as("ann"))
			g.Press("emergency")
			isAt(t, ann.AwaitAlert("medic"), place[0], place[1])
		})
	}
}

func TestAnAlertCarriesTheLastPositionAndItsAge(t *testing.T) {
	t.Parallel()
	began := time.Now()
	source, stop := rig.GPSD(t, -33.9, -70.6)
	g := startWithPosition(t, source)
	ann := g.Register(as("ann"))
	stop()
	g.Await("an old position and a fault", func(s report.Snapshot) bool { return s.Cab.Position.AgeSeconds >= 2 && len(s.Faults) == 1 })
	g.Press("emergency")
	alert := ann.AwaitAlert("medic")
	isAt(t, alert, -33.9, -70.6)
	if age, _ := time.ParseDuration(alert.Value("fix-age") + "s"); age < 2*time.Second || age > time.Since(began) {
		t.Errorf("want an age from 2s to %v in:\n%v", time.Since(began), alert)
	}
}
