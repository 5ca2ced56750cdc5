package e2e

import (
	"math"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

func emergencyCall(alert bool, headers ...string) handheld.Intent {
	return handheld.Intent{
		Group: "scene", Talk: true, Headers: headers,
		Elements: []string{handheld.Flag("emergency-ind", true), handheld.Flag("alert-ind", alert)},
	}
}

func TestSIPpMakesAnEmergencyCall(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	ann, bob := g.SIPp(rig.Party{User: "ann"}), g.SIPp(rig.Party{User: "bob"})
	member := bob.Play(answersAndStays)
	caller := ann.Play(rig.Script{Intent: emergencyCall(false, "Resource-Priority: mcpttp.15"), Steps: "invite get-answer get-bye"})
	invitation := member.Got("INVITE")
	equal(t, "Resource-Priority", invitation.Header("Resource-Priority"), "mcpttp.15")
	says(t, invitation, "emergency-ind", "true", "mcptt-calling-user-id", handheld.URI("ann"))
	equal(t, "the group's urgency", g.Status().Groups[0].Urgency, report.Emergency)

	ann.Media.Connect(caller.Got("200 INVITE"))
	bob.Media.Connect(invitation)
	ann.Media.Await(handheld.FloorGranted)
	ann.Media.Speak(numbered('a', 10))
	hears(t, bob.Media, numbered('a', 10))
	g.Stop()
	caller.Wait()
	member.Wait()
}

func TestSIPpHasItsEmergencyPriorityCorrected(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew("type: chat"))
	intent := emergencyCall(false, "Resource-Priority: mcpttp.4", "Supported: 100rel", "Allow: INVITE, ACK, BYE, CANCEL, PRACK, UPDATE")
	intent.Chat = true
	bob := g.Register(as("bob"))
	caller := g.SIPp(rig.Party{User: "ann"}).Play(rig.Script{Intent: intent, Steps: "invite prack get-update get-answer bye"}).Wait()
	hasHeader(t, caller.Got("183 INVITE"), "Require", "100rel")
	equal(t, "Resource-Priority", caller.Got("UPDATE").Header("Resource-Priority"), "mcpttp.15")
	says(t, bob.Invited().Setup, "session-type", "chat", "emergency-ind", "true")
}

func TestSIPpRaisesAnAlert(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	member := g.SIPp(rig.Party{User: "bob"}).Play(rig.Script{Steps: "get-message"})
	sender := g.SIPp(rig.Party{User: "ann"}).Play(rig.Script{Intent: scene, Steps: "alert"})
	sender.Got("200 MESSAGE")
	says(t, sender.Got("MESSAGE"), "alert-ind", "true", "alert-ind-rcvd", "true", "mcptt-client-id", handheld.ClientID("ann"))

	latecomer := g.Register(as("driver"))
	for _, alert := range []*handheld.Message{member.Wait().Got("MESSAGE"), latecomer.AwaitAlert("ann")} {
		says(t, alert, "alert-ind", "true", "mcptt-calling-user-id", handheld.URI("ann"), "mcptt-calling-group-id", handheld.URI("scene"),
			"mc-org", "County EMS", "latitude", "11548317", "longitude", "13487017")
	}
	group := g.Await("both receipts", func(s report.Snapshot) bool {
		return len(s.Groups[0].Alerts) == 1 && len(s.Groups[0].Alerts[0].ReceivedBy) == 2
	}).Groups[0]
	equal(t, "the group's urgency", group.Urgency, report.Routine)
	if at := group.Alerts[0].Position; at == nil || math.Hypot(at.Latitude+33.9, at.Longitude+70.6) > 0.0001 {
		t.Errorf("the status has the alert %v", at)
	}
}
