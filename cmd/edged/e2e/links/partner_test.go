package links

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

// The other system's groups and user.
const (
	wildfire = "wildfire@county.example.org"
	north    = "north@county.example.org"
	ranger   = "ranger@county.example.org"
)

// withCounty starts a gateway whose peer, known by its address, is played by a handheld.
func withCounty(t *testing.T, aid, configuration string) (*rig.Gateway, *handheld.Handheld) {
	t.Helper()
	g := rig.New(t, "")
	county := g.Handheld(handheld.Options{User: "mcptt", Focus: true, Manual: true})
	g.Configure(configuration + fmt.Sprintf(
		"peers: [{name: county, domain: county.example.org, address: \"udp://%v\", auth: address, mutual_aid: %s}]\n", county.Address(), aid))
	g.Run()
	return g, county
}

// enlisting is a controlling function's INVITE of the group scene.
func enlisting(county *handheld.Handheld, kind string) handheld.Request {
	return handheld.Request{
		Method: "INVITE", From: "mcptt@county.example.org",
		Headers: append(handheld.ServiceHeaders(), "Supported: timer", "Recv-Info: "+handheld.FloorRequestPackage, "P-Asserted-Identity: <sip:mcptt@county.example.org>"),
		Parts: []handheld.Part{{Type: handheld.SDPType, Text: county.Media.Offer(false)}, handheld.Info(
			"<session-type>"+kind+"</session-type>", handheld.Names("mcptt-request-uri", "scene"),
			handheld.Names("mcptt-calling-user-id", ranger), handheld.Names("mcptt-calling-group-id", wildfire),
		)},
	}
}

func trackOf(f handheld.Floor) []byte {
	return handheld.LongField(handheld.TrackField, f.Fields[handheld.TrackField])
}

func TestMutualAidDecidesWhatAPartnerGets(t *testing.T) {
	t.Parallel()
	t.Run("none", func(t *testing.T) {
		t.Parallel()
		_, county := withCounty(t, "none", crew("", "ann", "bob"))
		answered(t, county.Invite(enlisting(county, "prearranged")).Setup, 403, 128)
	})
	t.Run("another address", func(t *testing.T) {
		t.Parallel()
		g, _ := withCounty(t, "untrusted", crew("", "ann", "bob"))
		other := g.Handheld(handheld.Options{User: "mcptt", Focus: true})
		if answer := other.Invite(enlisting(other, "prearranged")).Setup; answer.Status() != 401 && answer.Status() != 403 {
			t.Errorf("its own word was taken:\n%v", answer)
		}
	})
	t.Run("trusted", func(t *testing.T) {
		t.Parallel()
		g, county := withCounty(t, "trusted", crew("", "ann", "bob"))
		ann := g.Register(as("ann"))
		refusal := county.Invite(enlisting(county, "prearranged")).Setup
		answered(t, refusal, 403, 0)
		says(t, refusal, "entry@uri", handheld.URI("ann")+" "+handheld.URI("bob"))
		group, members, _ := strings.Cut(refusal.Header("P-Refused-URI-List"), ";members=<cid:")
		if equal(t, "the refused group", group, handheld.URI("scene")); !strings.Contains(refusal.String(), "Content-ID: <"+members) {
			t.Errorf("the list is not where the header points:\n%v", refusal)
		}

		direct := enlisting(county, "prearranged")
		direct.Parts[1].Text = strings.Replace(direct.Parts[1].Text, "sip:scene@", "sip:ann@", 1)
		answered(t, county.Invite(direct).Setup, 200, 0)
		ann.Invited()
		ann.Media.Send(handheld.FloorRequest)
		county.Media.Await(handheld.FloorRequest)
		county.Media.Send(handheld.FloorGranted)
		ann.Media.Await(handheld.FloorGranted)
		b := speak(t, ann, 1)
		b.reaches(t, county)
		b.endsWhole(t, county)
	})
}

func TestAPartnerStartsAPrearrangedCall(t *testing.T) {
	t.Parallel()
	g, county := withCounty(t, "untrusted", crew("required: [bob]", "ann", "bob"))
	ann, bob := g.Register(as("ann")), g.Register(as("bob"))
	call := county.Invite(enlisting(county, "prearranged"))
	says(t, county.Await("a 183", func(m *handheld.Message) bool { return m.Status() == 183 }), "required", "true")
	answered(t, call.Setup, 200, 0)
	says(t, call.Setup, "floor-state", "floor-idle")
	g.Await("the merge", func(s report.Snapshot) bool { return s.Groups[0].MergedInto == id(wildfire) && participants(2)(s) })

	county.Media.Send(handheld.FloorTaken, handheld.LongField(handheld.GrantedPartyField, []byte(handheld.URI(ranger))))
	equal(t, "the talker", string(ann.Media.Await(handheld.FloorTaken).Fields[handheld.GrantedPartyField]), handheld.URI(ranger))
	b := speak(t, county, 1)
	b.reaches(t, ann, bob)
	b.endsWhole(t, ann, bob)
	county.Media.Send(handheld.FloorIdle)

	ann.Media.Send(handheld.FloorRequest)
	county.Media.Send(handheld.FloorGranted, trackOf(county.Media.Await(handheld.FloorRequest)))
	equal(t, "references that reach a member", len(ann.Media.Await(handheld.FloorGranted).References()), 0)
	b = speak(t, ann, 2)
	b.reaches(t, county)
	b.endsWhole(t, county, bob)
	for _, m := range county.Received() {
		if strings.Contains(m.String(), "sip:bob@") {
			t.Errorf("a member is not hidden:\n%v", m)
		}
	}
}

func TestAPartnerGetsTheBestRefusal(t *testing.T) {
	t.Parallel()
	g, county := withCounty(t, "untrusted", crew("", "ann", "bob"))
	ann, bob := g.Register(handheld.Options{User: "ann", Manual: true}), g.Register(handheld.Options{User: "bob", Manual: true})
	county.Write(county.Draft(enlisting(county, "prearranged")))
	ann.Invited().Respond("486 Busy Here", nil)
	bob.Invited().Respond("603 Decline", nil)
	answered(t, county.Await("a final response", func(m *handheld.Message) bool { return m.Status() >= 200 }), 603, 0)
}

func TestAPartnerStartsAChatCall(t *testing.T) {
	t.Parallel()
	g, county := withCounty(t, "untrusted", crew("type: chat", "ann"))
	answered(t, county.Invite(enlisting(county, "chat")).Setup, 200, 0)
	ann := g.Register(as("ann"))
	ann.Call(handheld.Intent{Group: "scene", Chat: true})
	ann.Media.Send(handheld.FloorRequest)
	county.Media.Send(handheld.FloorDeny, handheld.Field(handheld.RejectCauseField, 0, 1), trackOf(county.Media.Await(handheld.FloorRequest)))
	ann.Media.Await(handheld.FloorDeny)
}

func TestAPartnerJoinsALiveCallAndLeavesIt(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"prearranged", "chat"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			g, county := withCounty(t, "untrusted", crew("type: "+kind, "ann", "bob"))
			ann, bob := g.Register(as("ann")), g.Register(as("bob"))
			if ann.Call(handheld.Intent{Group: "scene", Chat: kind == "chat"}); kind == "chat" {
				bob.Call(handheld.Intent{Group: "scene", Chat: true})
			}
			g.Await("both", participants(2))
			ann.Media.TakeFloor()
			b := speak(t, ann, 1)
			bob.Media.Send(handheld.FloorRequest)
			bob.Media.Await(handheld.QueueInfo)

			call := county.Propose(enlisting(county, kind))
			says(t, call.Setup, "floor-state", "floor-taken")
			b.reaches(t, bob)
			if slices.ContainsFunc(county.Received(), func(m *handheld.Message) bool { return m.Is("INFO") }) {
				t.Error("the talker was handed over before the ACK")
			}
			call.Confirm()
			info := county.AwaitRequest("INFO")
			equal(t, "Info-Package", info.Header("Info-Package"), handheld.FloorRequestPackage)
			says(t, info, "floor-type", "general", "user-id", handheld.URI("ann"), "queueing-capability", "1")
			queued := county.Media.Await(handheld.FloorRequest)
			if references := queued.References(); len(references) != 1 || fmt.Sprint(references[0]) == info.Value("floor-participant-reference") {
				t.Fatalf("the queued request has the references %v, and the talker:\n%v", references, info)
			}
			const queueInfoField = 3
			county.Media.Send(handheld.QueueInfo, handheld.Field(queueInfoField, 1, 5), trackOf(queued))
			bob.Media.Await(handheld.QueueInfo)
			b.reaches(t, county)

			call.HangUp()
			g.Await("the split", func(s report.Snapshot) bool { return s.Groups[0].MergedInto == "" && floorIs("ann", "bob")(s) })
			b.reaches(t, bob)
			b.endsWhole(t, bob)
			ann.Media.Send(handheld.FloorRelease)
			bob.Media.Await(handheld.FloorGranted)
		})
	}
}

func TestAGroupInEmergencyRefusesAPartner(t *testing.T) {
	t.Parallel()
	g, county := withCounty(t, "untrusted", crew("", "ann", "bob"))
	g.Register(as("ann")).Call(handheld.Intent{
		Group: "scene", Headers: []string{"Resource-Priority: mcpttp.15"},
		Elements: []string{handheld.Flag("emergency-ind", true), handheld.Flag("alert-ind", false)},
	})
	answered(t, county.Invite(enlisting(county, "prearranged")).Setup, 403, 166)
}

func TestAUserCallsAGroupThatIsHomedOnAPartner(t *testing.T) {
	t.Parallel()
	g, county := withCounty(t, "none", crew("", "ann"))
	ann := g.Register(as("ann"))
	answer := inviting(ann, north)
	call := county.Invited()
	says(t, call.Setup, "mcptt-request-uri", handheld.URI(north), "mcptt-calling-user-id", handheld.URI("ann"))
	call.Answer()
	answered(t, <-answer, 200, 0)
	ann.Media.Send(handheld.FloorRequest)
	county.Media.Await(handheld.FloorRequest)
	county.Media.Send(handheld.FloorGranted)
	ann.Media.Await(handheld.FloorGranted)
	b := speak(t, ann, 1)
	b.reaches(t, county)
	b.endsWhole(t, county)
	call.HangUp()
	ann.AwaitRequest("BYE")
}

// inviting calls a group while the test plays the other end.
func inviting(caller *handheld.Handheld, group string) <-chan *handheld.Message {
	answer := make(chan *handheld.Message, 1)
	go func() {
		setup := new(handheld.Message) // what a caller that gives up leaves
		defer func() { answer <- setup }()
		setup = caller.Invite(caller.Invitation(handheld.Intent{Group: group})).Setup
	}()
	return answer
}
