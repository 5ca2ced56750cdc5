package links

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

// merging runs edged merge, which waits for the test to play the partner. The
// error has what it printed.
func merging(g *rig.Gateway, groups ...string) <-chan error {
	done := make(chan error, 1)
	go func() {
		output, err := g.TryEdged(append([]string{"merge", "--as", "incident"}, groups...)...)
		if err != nil {
			err = errors.New(output)
		}
		done <- err
	}()
	return done
}

func split(t *testing.T, g *rig.Gateway) {
	t.Helper()
	if output, err := g.TryEdged("split", "incident"); err != nil {
		t.Fatal(output)
	}
}

func floorState(state string) handheld.Part {
	return handheld.Info("<floor-state>" + state + "</floor-state>")
}

// annTalking has ann in mid-burst, and bob listening.
func annTalking(t *testing.T, g *rig.Gateway) (ann, bob *handheld.Handheld, b *burst) {
	t.Helper()
	ann, bob = g.Register(as("ann")), g.Register(as("bob"))
	ann.Call(scene)
	g.Await("both", participants(2))
	ann.Media.TakeFloor()
	b = speak(t, ann, 1)
	b.reaches(t, bob)
	return ann, bob, b
}

func TestMergeAndSplitDropNoPacketOfTheTalker(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, "users:\n"+users("scene", "ann", "bob")+users("staging", "driver", "medic")+
		"groups: [{id: scene, members: [ann, bob]}, {id: staging, members: [driver, medic]}]\n")
	driver, medic := g.Register(as("driver")), g.Register(as("medic"))
	driver.Call(handheld.Intent{Group: "staging"})
	_, bob, b := annTalking(t, g)

	must(t, <-merging(g, "scene", "staging"))
	b.reaches(t, driver, medic)
	driver.Media.Send(handheld.FloorRequest)
	driver.Media.Await(handheld.QueueInfo)
	split(t, g)
	driver.Media.Await(handheld.FloorGranted)
	b.reaches(t, bob)
	b.endsWhole(t, bob)
	if got := b.at(t, medic); got[len(got)-1]-got[0] != len(got)-1 {
		t.Errorf("medic's part has a gap: %v", got)
	}
}

func TestMergeWithAPartnerWhoseTalkerLoses(t *testing.T) {
	t.Parallel()
	g, county := withCounty(t, "untrusted", crew("", "ann", "bob"))
	ann, bob, b := annTalking(t, g)
	done := merging(g, "scene", north)
	call := county.Invited()
	says(t, call.Setup, "mcptt-request-uri", handheld.URI(north), "mcptt-calling-group-id", handheld.URI("incident"))
	if !strings.Contains(call.Setup.Header("Contact"), ";isfocus") || !strings.Contains(call.Setup.Header("Recv-Info"), handheld.FloorRequestPackage) {
		t.Errorf("want isfocus and Recv-Info in:\n%v", call.Setup)
	}
	call.Respond("200 OK", nil, floorState("floor-taken"))
	county.AwaitRequest("ACK")
	must(t, <-done)
	b.reaches(t, county)

	const reference = 77
	answered(t, call.HandOver(ranger, 0, reference), 200, 0)
	forRanger := func(kind handheld.Kind) {
		t.Helper()
		if got := county.Media.Await(kind).References(); !slices.Equal(got, []uint32{reference}) {
			t.Errorf("%v has the references %v", kind, got)
		}
	}
	forRanger(handheld.FloorRevoke)
	county.Media.Send(handheld.FloorRelease, handheld.Track(reference))
	forRanger(handheld.QueueInfo)
	b.reaches(t, county)
	b.endsWhole(t, bob)
	ann.Media.Send(handheld.FloorRelease)
	forRanger(handheld.FloorGranted)
	b = speak(t, county, 2)
	b.reaches(t, ann, bob)
	b.endsWhole(t, ann, bob)

	split(t, g)
	county.AwaitRequest("BYE")
	g.Await("the far talker gone", floorIs(""))
	talk(t, bob, 3, ann)
}

func TestMergeWithAPartnerWhoseTalkerWins(t *testing.T) {
	t.Parallel()
	g, county := withCounty(t, "untrusted", crew("", "ann", "bob"))
	ann, bob, b := annTalking(t, g)
	done := merging(g, "scene", north)
	call := county.Invited()
	call.Respond("200 OK", nil, floorState("floor-taken"))
	must(t, <-done)
	b.reaches(t, county)
	answered(t, call.HandOver(ranger, 200, 77), 200, 0)
	ann.Media.Await(handheld.FloorRevoke)
	b.stop()
	ann.Media.Send(handheld.FloorRelease)
	ann.Media.Await(handheld.QueueInfo)
	speak(t, county, 2).reaches(t, ann, bob)

	call.HangUp()
	ann.Media.Await(handheld.FloorGranted)
}

func TestMergeSaysWhyAPartnerRefused(t *testing.T) {
	t.Parallel()
	g, county := withCounty(t, "untrusted", crew("", "ann", "bob"))
	_, bob, b := annTalking(t, g)
	done := merging(g, "scene", north)
	county.Invited().Respond("403 Forbidden", []string{`Warning: 399 county.example.org "166 constituent group is in an emergency call state"`})
	if err := <-done; err == nil || !strings.Contains(err.Error(), north) || !strings.Contains(err.Error(), "166") {
		t.Errorf("got %v", err)
	}
	b.reaches(t, bob)
	b.endsWhole(t, bob)
}

func TestMergeInvitesTheMembersThatAPartnerHandsOver(t *testing.T) {
	t.Parallel()
	g, county := withCounty(t, "trusted", crew("", "ann", "bob"))
	_, bob, b := annTalking(t, g)
	done := merging(g, "scene", north)
	county.Invited().Respond("403 Forbidden",
		[]string{"P-Refused-URI-List: " + handheld.URI(north) + ";members=<cid:list@county.example.org>", "Content-ID: <list@county.example.org>"},
		handheld.Part{Type: "application/resource-lists+xml", Text: `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="` +
			handheld.URI(ranger) + `"/></list></resource-lists>`})
	member := county.Invited()
	says(t, member.Setup, "mcptt-request-uri", handheld.URI(ranger))
	member.Answer()
	must(t, <-done)
	b.reaches(t, county)
	b.endsWhole(t, bob)
}

func TestATemporaryGroupWaitsForAPartnersRequiredMembers(t *testing.T) {
	t.Parallel()
	g, county := withCounty(t, "untrusted", crew("", "ann", "bob")+"  - {id: incident, ack_timeout: 15s, constituents: [scene, "+north+"]}\n")
	ann, bob := g.Register(as("ann")), g.Register(as("bob"))
	answer := inviting(ann, "incident")
	call := county.Invited()
	call.Respond("183 Session Progress", nil, handheld.Info("<required>true</required>"))
	g.Await("bob in the call, and ann waiting", func(s report.Snapshot) bool {
		return participants(1)(s) && s.Groups[1].Call != nil && s.Groups[1].Call.SettingUp
	})
	call.Respond("200 OK", nil, floorState("floor-idle"))
	answered(t, <-answer, 200, 147)
	talk(t, ann, 1, bob, county)
	county.Media.Send(handheld.FloorRequest, handheld.User(ranger), handheld.Track(5))
	equal(t, "the reference", county.Media.Await(handheld.FloorGranted).References()[0], 5)
}
