package e2e

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

func refused(cause string) func(report.Snapshot) bool {
	return func(s report.Snapshot) bool { return strings.Contains(s.Config.Refusal, cause) }
}

func pending(cause string) func(report.Snapshot) bool {
	return func(s report.Snapshot) bool { return strings.Contains(s.Config.Pending, cause) }
}

func named(name string) func(report.Snapshot) bool {
	return func(s report.Snapshot) bool { return s.Gateway == name && s.Healthy && s.Config.Pending == "" }
}

func renamed(name string) string {
	return fmt.Sprintf("gateway: {name: %s, domain: %s}\n", name, handheld.Domain)
}

func TestReloadCostsAnUntouchedCallNoPacketAndClearsARemovedUser(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew()+withCab)
	ann, bob, driver := g.Register(as("ann")), g.Register(as("bob")), g.Register(as("driver"))
	ann.Call(scene)
	bob.Invited()
	driver.Invited()
	g.Await("all four", inCall("ann", "bob", "driver", "medic"))
	ann.Media.TakeFloor()
	stop := keepTalking(t, ann.Media)

	for i := range 10 {
		extra := fmt.Sprint("tac-", i)
		g.Reload(crew(fmt.Sprintf("hang_time: %ds", 40+i)) + "  - {id: " + extra + ", members: [ann, medic]}\n" + withCab)
		g.Await(extra, func(s report.Snapshot) bool { return len(s.Groups) == 2 && s.Groups[1].ID == id(extra) })
		heard := len(bob.Media.Heard())
		rig.Eventually(t, "more voice", func() bool { return len(bob.Media.Heard()) > heard+2 })
	}
	g.Reload(crew("colour: red") + withCab)
	equal(t, "the groups after a bad file", len(g.Await("the refusal", refused(`unknown key "colour"`)).Groups), 2)

	g.Reload(strings.NewReplacer("id: driver", "id: stranger", " driver,", " stranger,").Replace(crew()) + withCab)
	driver.AwaitRequest("BYE")
	g.Await("the driver gone", inCall("ann", "bob", "medic"))
	g.Await("the refusal gone", func(s report.Snapshot) bool { return s.Config.Refusal == "" })
	hears(t, bob.Media, stop())

	g.Stop()
	for _, kind := range []report.Kind{report.ConfigApplied, report.ConfigRefused} {
		equal(t, "the journal has "+string(kind), slices.ContainsFunc(g.Journal(), func(e report.Event) bool { return e.Kind == kind }), true)
	}
}

func TestRestartWaitsForAnEmergencyAndReturnsWhenItCannotStart(t *testing.T) {
	t.Parallel()
	usual := crew() + withCab + "emergency: {hold: 10ms, cancel_hold: 10ms, open_microphone: 0s}\n"
	g := rig.Start(t, usual)
	ann := g.Register(as("ann"))
	g.Press("emergency")
	ann.AwaitAlert("medic")
	g.Release("emergency")

	g.Reload(usual + renamed("second"))
	equal(t, "the name", g.Await("the wait", pending("emergency")).Gateway, "medic")
	g.Press("cancel")
	g.AwaitAcrossRestart("the new name", named("second"))

	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()
	g.Reload(usual + renamed("third") + fmt.Sprintf("sip: {listen: [\"tcp://%v\"]}\n", taken.Addr()))
	g.AwaitAcrossRestart("the refusal", refused("cannot start"))
	s := g.Await("the last good one", named("second"))
	equal(t, "ann's registrations, two restarts on", len(s.Users[0].Devices), 1)
	g.Press("ptt")
	g.Await("the cab talking", func(s report.Snapshot) bool { return s.Cab.Talk == report.Talking })
	g.Stop()
}
