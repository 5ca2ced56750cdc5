package links

import (
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

func TestSIPpAsTheControllingSystemEnlistsAGroup(t *testing.T) {
	t.Parallel()
	g, county := rig.WithSIPpPartner(t, "untrusted", crew("type: chat", "ann"))
	g.Run()
	script := rig.Script{Steps: "invite-as-peer get-answer stay", Intent: handheld.Intent{Group: "wildfire"}, Callee: "scene"}
	answer := county.Play(script).Wait().Got("200 INVITE")
	says(t, answer, "floor-state", "floor-idle")
	g.Await("the merge", func(s report.Snapshot) bool { return s.Groups[0].MergedInto == id(wildfire) })
	county.Media.Connect(answer)
	ann := g.Register(as("ann"))
	ann.Call(handheld.Intent{Group: "scene", Chat: true})
	ann.Media.Send(handheld.FloorRequest)
	county.Media.Send(handheld.FloorGranted, trackOf(county.Media.Await(handheld.FloorRequest)))
	ann.Media.Await(handheld.FloorGranted)
}

func TestSIPpAsTheNonControllingSystemIsMergedIntoALiveCall(t *testing.T) {
	t.Parallel()
	g, county := rig.WithSIPpPartner(t, "untrusted", crew("", "ann", "bob"))
	g.Run()
	_, bob, b := annTalking(t, g)
	play := county.Play(rig.Script{Steps: "get-invite answer get-bye"})
	must(t, <-merging(g, "scene", north))
	b.reaches(t, bob)
	b.endsWhole(t, bob)
	g.Stop()
	says(t, play.Wait().Got("INVITE"), "mcptt-request-uri", handheld.URI(north), "mcptt-calling-group-id", handheld.URI("incident"))
}
