package e2e

import (
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

func TestDigest(t *testing.T) {
	t.Parallel()
	for _, algorithm := range []string{"MD5", "SHA-256"} {
		t.Run(algorithm, func(t *testing.T) {
			t.Parallel()
			g := rig.Start(t, crew())
			guesser := g.Handheld(handheld.Options{User: "ann", Password: "a guess", Digest: algorithm})
			if status := guesser.Do(guesser.Registration()).Status(); status != 401 && status != 403 {
				t.Errorf("a wrong password got %d", status)
			}
			equal(t, "ann's devices", len(g.Status().Users[0].Devices), 0)

			ann, bob := g.Register(handheld.Options{User: "ann", Digest: algorithm}), g.Register(as("bob"))
			ann.Call(scene)
			says(t, bob.Invited().Setup, "mcptt-calling-user-id", handheld.URI("ann"))
		})
	}
}

func TestEveryRequestOutsideADialogIsChallenged(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	ann := g.Register(as("ann"))
	for _, method := range []string{"REGISTER", "INVITE", "MESSAGE", "PUBLISH", "SUBSCRIBE", "REFER"} {
		request := ann.Invitation(scene)
		request.Method = method
		request.Headers = append(request.Headers, "Event: presence", "Refer-To: <"+handheld.URI("scene")+">")
		draft := ann.Draft(request)
		ann.Write(draft)
		response := ann.Await("an answer", func(m *handheld.Message) bool {
			return m.Status() >= 200 && strings.Contains(draft, m.Header("Call-ID"))
		})
		equal(t, "the answer to "+method, response.Status(), 401)
	}
}

func TestARequestBelongsToWhoeverProvedIt(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	ann, bob := g.Register(as("ann")), g.Register(as("bob"))
	claims := []string{"P-Asserted-Identity: <" + handheld.URI("driver") + ">", "P-Preferred-Identity: <" + handheld.URI("driver") + ">"}
	caller := handheld.Names("mcptt-calling-user-id", "driver")

	invitation := ann.Invitation(handheld.Intent{Group: "scene", Talk: true, Elements: []string{caller}, Headers: claims})
	invitation.From = "driver"
	equal(t, "the answer to the call", ann.Invite(invitation).Setup.Status(), 200)
	says(t, bob.Invited().Setup, "mcptt-calling-user-id", handheld.URI("ann"))
	equal(t, "the talker", string(bob.Media.Await(handheld.FloorTaken).Fields[handheld.GrantedPartyField]), handheld.URI("ann"))

	alert := ann.Do(handheld.Request{
		Method: "MESSAGE", From: "driver", Headers: append(handheld.ServiceHeaders(), claims...),
		Parts: []handheld.Part{handheld.Info(handheld.Names("mcptt-request-uri", "scene"), caller, handheld.Flag("alert-ind", true), handheld.Client("driver"))},
	})
	equal(t, "the answer to the alert", alert.Status(), 200)
	bob.AwaitAlert("ann")

	registration := ann.Registration()
	registration.From = "driver"
	ann.Do(registration)
	g.Await("nothing in the driver's name", func(s report.Snapshot) bool {
		alerts := s.Groups[0].Alerts
		return inCall("ann", "bob")(s) && len(s.Users[2].Devices) == 0 && len(alerts) == 1 && alerts[0].User == id("ann")
	})
}
