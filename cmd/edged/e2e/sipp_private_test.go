package e2e

import (
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

func TestSIPpMakesAPrivateCall(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	ann, bob := g.SIPp(rig.Party{User: "ann"}), g.SIPp(rig.Party{User: "bob"})
	called := bob.Play(rig.Script{Steps: "get-invite ring answer get-bye"})
	intent := handheld.Intent{Talk: true, Headers: []string{"Answer-Mode: Manual"}}
	caller := ann.Play(rig.Script{Intent: intent, Kind: "private", To: []string{"bob"}, Steps: "invite get-answer get-bye"})
	invitation := called.Got("INVITE")
	hasHeader(t, invitation, "Answer-Mode", "Manual")
	says(t, invitation, "session-type", "private", "mcptt-calling-user-id", handheld.URI("ann"), "mcptt-request-uri", handheld.URI("bob"))

	ann.Media.Connect(caller.Got("200 INVITE"))
	bob.Media.Connect(invitation)
	ann.Media.Await(handheld.FloorGranted)
	ann.Media.Speak(numbered('a', 10))
	hears(t, bob.Media, numbered('a', 10))
	g.Stop()
	caller.Wait()
	called.Wait()
}

func TestSIPpMakesAFirstToAnswerCall(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	ann, bob, driver := g.SIPp(rig.Party{User: "ann"}), g.SIPp(rig.Party{User: "bob"}), g.SIPp(rig.Party{User: "driver"})
	winner, loser := bob.Play(answersAndStays), driver.Play(rig.Script{Steps: "get-invite ring get-cancel"})
	caller := ann.Play(rig.Script{Kind: "first-to-answer", To: []string{"driver", "bob"}, Steps: "invite get-answer bye"}).Wait()
	says(t, caller.Got("200 INVITE"), "mcptt-called-party-id", handheld.URI("bob"))
	winner.Wait()
	loser.Wait()
}

func TestSIPpListensToTheCab(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, strings.Replace(crew(), "{id: ann,", "{id: ann, allow: [ambient-listening],", 1)+"cab: {user: medic, ambient_listening: true}\n")
	ann, bob := g.SIPp(rig.Party{User: "ann"}), g.SIPp(rig.Party{User: "bob"})
	listen := rig.Script{Kind: "ambient-listening", To: []string{"medic"}, Steps: "invite get-refusal", Status: 403}
	listen.Elements = []string{"<anyExt><ambient-listening-type>remote-init</ambient-listening-type></anyExt>"}
	warns(t, bob.Play(listen).Wait().Got("403 INVITE"), 154)

	listen.Steps = "invite get-answer get-bye"
	listener := ann.Play(listen)
	listener.Got("200 INVITE")
	rig.Eventually(t, "the cab's microphone", func() bool { return len(ann.Media.Heard()) > 10 })
	g.Edged("hang-up", g.Status().PrivateCalls[0].ID)
	says(t, listener.Wait().Got("BYE"), "release-reason", "administrator-action")
	g.Stop()
	for _, kind := range []report.Kind{report.AmbientStarted, report.ListenedTo, report.AmbientEnded} {
		if !slices.ContainsFunc(g.Journal(), func(e report.Event) bool { return e.Kind == kind }) {
			t.Errorf("the journal has no %s", kind)
		}
	}
}

// Two real cabs: the gateway's own, and another daemon's that is its client.
func TestEveryServiceFromTheCommandLine(t *testing.T) {
	t.Parallel()
	users := strings.Replace(crew(), "{id: medic,", "{id: medic, allow: [select-group, remote-call, ambient-listening, force-answer],", 1)
	g := rig.Start(t, users+"cab: {user: medic, ambient_listening: true}\naliases: [{id: chief, users: [ann]}]\n")
	other := rig.Start(t, users+"cab: {user: ann, ambient_listening: true, server: 'udp://"+g.SIP(rig.IPv4).String()+"'}\n")
	other.Await("its cab ready", func(s report.Snapshot) bool { return s.Cab.Ready })
	idle := func() {
		for _, each := range []*rig.Gateway{g, other} {
			each.Await("no call", func(s report.Snapshot) bool { return s.Cab.Services.Call == nil })
		}
	}

	equal(t, "alias", other.Edged("alias", "chief"), "success")
	equal(t, "call-back", g.Edged("ask", "call-back", "ann", "--urgency", "high"), "success")
	statusHas(t, other, "medic; high urgency")
	equal(t, "select-group", g.Edged("ask", "select-group", "ann", "scene"), "success")
	equal(t, "call", g.Edged("call", "chief"), "connected to ann")
	equal(t, "upgrade", g.Edged("upgrade"), "in-progress")
	equal(t, "cancel", g.Edged("upgrade", "--cancel"), "no-emergency")
	other.Edged("hang-up")
	idle()
	equal(t, "listen", g.Edged("listen", "ann"), "connected to ann")
	g.Edged("hang-up")
	idle()
	equal(t, "be-heard", other.Edged("listen", "medic", "--be-heard"), "connected to medic")
	statusHas(t, other, "MICROPHONE OPEN")
	g.Edged("hang-up")
	idle()
	equal(t, "forced", g.Edged("call", "ann", "--answer", "forced", "--full-duplex"), "connected to ann")
	statusHas(t, other, "full duplex; MICROPHONE OPEN")
	g.Edged("hang-up")
	idle()
	equal(t, "private-call", g.Edged("ask", "private-call", "ann"), "success")
	g.Await("the call", cabInPrivateCall)
	g.Edged("hang-up")
	idle()

	bob := g.SIPp(rig.Party{User: "bob"})
	first := bob.Play(answersAndStays)
	equal(t, "first-to-answer", g.Edged("call", "ann", "bob"), "connected to bob")
	g.Edged("hang-up")
	first.Wait()
	idle()
	bob.Play(rig.Script{Intent: handheld.Intent{Headers: []string{"Answer-Mode: Manual"}}, Kind: "private", To: []string{"medic"}, Steps: "invite get-answer get-bye"})
	g.Await("the ring", func(s report.Snapshot) bool { return s.Cab.Services.Call != nil })
	g.Edged("answer")
	g.Await("the call", cabInPrivateCall)
}

func cabInPrivateCall(s report.Snapshot) bool {
	return s.Cab.Services.Call != nil && s.Cab.Services.Call.State == report.InCall
}
