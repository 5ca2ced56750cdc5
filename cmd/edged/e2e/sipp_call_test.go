package e2e

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

var answersAndStays = rig.Script{Steps: "get-invite answer get-bye"}

func TestSIPpCallsSIPp(t *testing.T) {
	t.Parallel()
	for name, network := range map[string]struct{ caller, member rig.Party }{
		"UDP IPv4":             {rig.Party{Host: rig.IPv4}, rig.Party{Host: rig.IPv4}},
		"UDP IPv6":             {rig.Party{Host: rig.IPv6}, rig.Party{Host: rig.IPv6}},
		"TCP IPv4":             {rig.Party{Host: rig.IPv4, TCP: true}, rig.Party{Host: rig.IPv4, TCP: true}},
		"TCP IPv6":             {rig.Party{Host: rig.IPv6, TCP: true}, rig.Party{Host: rig.IPv6, TCP: true}},
		"TCP IPv6 to UDP IPv4": {rig.Party{Host: rig.IPv6, TCP: true}, rig.Party{Host: rig.IPv4}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			hosts := []netip.Addr{network.caller.Host}
			if network.member.Host != hosts[0] {
				hosts = append(hosts, network.member.Host)
			}
			g := rig.Start(t, crew(), hosts...)
			network.caller.User, network.member.User = "ann", "bob"
			ann, bob := g.SIPp(network.caller), g.SIPp(network.member)
			member := bob.Play(answersAndStays)
			caller := ann.Play(rig.Script{Intent: scene, Steps: "invite get-answer bye"}).Wait()
			member.Wait()

			answer, invitation := caller.Got("200 INVITE"), member.Got("INVITE")
			ann.Media.Connect(answer)
			bob.Media.Connect(invitation)
			hasHeader(t, answer, "Require", "timer")
			for _, m := range []*handheld.Message{answer, invitation} {
				hasHeader(t, m, "Contact", ";isfocus")
				hasHeader(t, m, "Contact", ";+g.3gpp.mcptt")
				hasHeader(t, m, "Session-Expires", "1800")
				hasHeader(t, m, "Supported", "tdialog")
				hasHeader(t, m, "Supported", "norefersub")
			}
			hasHeader(t, invitation, "Accept-Contact", "+g.3gpp.mcptt;require;explicit")
			hasHeader(t, invitation, "P-Asserted-Service", "urn:urn-7:3gpp-service.ims.icsi.mcptt")
			hasHeader(t, invitation, "Answer-Mode", "Auto")
			says(t, invitation, "session-type", "prearranged", "mcptt-request-uri", handheld.URI("bob"),
				"mcptt-calling-user-id", handheld.URI("ann"), "mcptt-calling-group-id", handheld.URI("scene"))
			g.Await("no call", noCall)
		})
	}
}

func TestSIPpJoinsAChatAndIsAffiliatedByThat(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, strings.ReplaceAll(crew("type: chat"), ", affiliate: [scene]", ""))
	chat := handheld.Intent{Group: "scene", Chat: true}
	ann, bob := g.SIPp(rig.Party{User: "ann"}), g.Register(as("bob"))
	joined := ann.Play(rig.Script{Intent: chat, Steps: "invite get-answer get-bye"})
	ann.Media.Connect(joined.Got("200 INVITE"))
	status := g.Await("ann alone in the chat", inCall("ann"))
	if groups := status.Users[0].Devices[0].Affiliated; len(groups) != 1 || groups[0] != id("scene") {
		t.Errorf("ann is affiliated to %v", groups)
	}

	bob.Call(chat)
	talk(bob.Media, numbered('b', 10))
	hears(t, ann.Media, numbered('b', 10))
	g.Stop()
	joined.Wait()
}

func TestSIPpIsRefusedWithTheWarning(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, `
users:
  - {id: ann, password: password-of-ann, affiliate: [scene, listen]}
  - {id: bob, password: password-of-bob, affiliate: [scene], deny: [group-call]}
groups:
  - {id: scene, members: [ann, bob]}
  - {id: listen, members: [ann, bob], may_not_initiate: [ann]}
  - {id: closed, members: [ann, bob], disabled: true}
  - {id: others, members: [bob]}
  - {id: spare, members: [ann, bob]}
  - {id: lounge, type: chat, members: [ann, bob], may_not_join: [ann]}
  - {id: tac, type: chat, members: [ann, bob]}
`)
	ann, bob := g.SIPp(rig.Party{User: "ann"}), g.SIPp(rig.Party{User: "bob"})
	for _, c := range []struct {
		caller          *rig.SIPp
		intent          handheld.Intent
		status, warning int
	}{
		{ann, handheld.Intent{Group: "lounge", Chat: true}, 403, 106},
		{bob, scene, 403, 109},
		{ann, handheld.Intent{Group: "nowhere"}, 404, 113},
		{ann, handheld.Intent{Group: "closed"}, 403, 115},
		{ann, handheld.Intent{Group: "others"}, 403, 116},
		{ann, handheld.Intent{Group: "scene", Chat: true}, 404, 117},
		{ann, handheld.Intent{Group: "tac"}, 404, 118},
		{ann, handheld.Intent{Group: "listen"}, 403, 119},
		{ann, handheld.Intent{Group: "spare"}, 403, 120},
		{ann, handheld.Intent{Group: "scene", Elements: []string{handheld.Flag("emergency-ind", true)}}, 403, 150},
	} {
		refused := c.caller.Play(rig.Script{Intent: c.intent, Steps: "invite get-refusal", Status: c.status}).Wait()
		warns(t, refused.Got(fmt.Sprint(c.status, " INVITE")), c.warning)
	}
}

func TestSIPpGoesAheadWithoutARequiredMember(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew("required: [driver]", "ack_timeout: 500ms", "minimum_to_start: 1"))
	ann, bob, driver := g.SIPp(rig.Party{User: "ann"}), g.SIPp(rig.Party{User: "bob"}), g.SIPp(rig.Party{User: "driver"})
	member, absent := bob.Play(answersAndStays), driver.Play(rig.Script{Steps: "get-invite ring get-cancel"})
	caller := ann.Play(rig.Script{Intent: scene, Steps: "invite get-answer get-info get-bye"})
	caller.Got("INFO")
	call := g.Await("the call under way", inCall("ann", "bob")).Groups[0].Call
	equal(t, "who is missing", fmt.Sprint(call.Missing), "["+handheld.URI("driver")+"]")
	g.Stop()
	caller.Wait()
	member.Wait()
	absent.Wait()

	warns(t, caller.Got("200 INVITE"), 111)
	tookAtLeast(t, caller, "200 INVITE", 500*time.Millisecond)
	hasHeader(t, caller.Got("INFO"), "Info-Package", "g.3gpp.mcptt-info")
	says(t, caller.Got("INFO"), "non-acknowledged-user", handheld.URI("driver"))
}

func TestSIPpIsAbandonedWithoutARequiredMember(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew("required: [driver]", "ack_timeout: 500ms", "on_ack_timeout: abandon", "minimum_to_start: 1"))
	ann, bob, driver := g.SIPp(rig.Party{User: "ann"}), g.SIPp(rig.Party{User: "bob"}), g.SIPp(rig.Party{User: "driver"})
	member, absent := bob.Play(answersAndStays), driver.Play(rig.Script{Steps: "get-invite ring get-cancel"})
	caller := ann.Play(rig.Script{Intent: scene, Steps: "invite get-refusal", Status: 480}).Wait()
	member.Wait()
	absent.Wait()

	warns(t, caller.Got("480 INVITE"), 112)
	tookAtLeast(t, caller, "480 INVITE", 500*time.Millisecond)
	g.Await("no call", noCall)
}

// tookAtLeast counts from the challenge, which comes before any timer starts.
func tookAtLeast(t *testing.T, caller *rig.Play, message string, least time.Duration) {
	t.Helper()
	if took := caller.Got(message).At.Sub(caller.Got("401 INVITE").At); took < least {
		t.Errorf("%s came after %v, before the timer's %v", message, took, least)
	}
}

func TestSIPpIsAnsweredUnconfirmed(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	ann, bob := g.SIPp(rig.Party{User: "ann"}), g.SIPp(rig.Party{User: "bob"})
	member := bob.Play(rig.Script{Steps: "get-invite promise get-cancel"})
	caller := ann.Play(rig.Script{Intent: scene, Steps: "invite get-answer bye"}).Wait()
	member.Wait()
	hasHeader(t, caller.Got("200 INVITE"), "P-Answer-State", "Unconfirmed")
}

func TestSIPpLearnsThatAllDeclined(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	busy := rig.Script{Steps: "get-invite ring decline", Status: 486}
	bob, driver := g.SIPp(rig.Party{User: "bob"}).Play(busy), g.SIPp(rig.Party{User: "driver"}).Play(busy)
	g.SIPp(rig.Party{User: "ann"}).Play(rig.Script{Intent: scene, Steps: "invite get-refusal", Status: 486}).Wait()
	bob.Wait()
	driver.Wait()
	g.Await("no call", noCall)
}

func TestSIPpIsReleasedByATimer(t *testing.T) {
	t.Parallel()
	for _, timer := range []string{"hang_time", "max_duration"} {
		t.Run(timer, func(t *testing.T) {
			t.Parallel()
			g := rig.Start(t, crew(timer+": 2s"))
			member := g.SIPp(rig.Party{User: "bob"}).Play(answersAndStays)
			caller := g.SIPp(rig.Party{User: "ann"}).Play(rig.Script{Intent: scene, Steps: "invite get-answer get-bye"}).Wait()
			member.Wait()
			tookAtLeast(t, caller, "BYE", 2*time.Second)
			g.Await("no call", noCall)
		})
	}
}

func TestSIPpRenegotiatesAndIsStillHeard(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	ann, bob := g.SIPp(rig.Party{User: "ann"}), g.Register(as("bob"))
	caller := ann.Play(rig.Script{Intent: scene, Steps: "invite get-answer reinvite update refresh get-bye"})
	hasHeader(t, caller.GotNth(2, "200 UPDATE"), "Session-Expires", "900;refresher=uac")
	for _, answer := range []*handheld.Message{caller.GotNth(2, "200 INVITE"), caller.Got("200 UPDATE")} {
		equal(t, "the type of the answer to a new offer", answer.Header("Content-Type"), handheld.SDPType)
		ann.Media.Connect(answer)
	}
	talk(ann.Media, numbered('a', 10))
	hears(t, bob.Media, numbered('a', 10))
	bob.Invited().HangUp()
	caller.Wait()
}

func TestSIPpRingsReliably(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	member := g.SIPp(rig.Party{User: "bob"}).Play(rig.Script{Steps: "get-invite ring-reliably answer get-bye"})
	g.Register(as("ann")).Call(scene).HangUp()
	member.Wait()
	hasHeader(t, member.Got("INVITE"), "Supported", "100rel")
	equal(t, "RAck", member.Got("PRACK").Header("RAck"), "41 "+member.Got("INVITE").Header("CSeq"))
}

func TestSIPpWatchesTheConference(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew("type: chat"))
	chat := handheld.Intent{Group: "scene", Chat: true}
	watcher := g.SIPp(rig.Party{User: "ann"}).Play(rig.Script{Intent: chat, Steps: "invite get-answer subscribe get-notify get-notify get-notify"})
	shows := func(n int, users string) {
		t.Helper()
		notice := watcher.GotNth(n, "NOTIFY")
		hasHeader(t, notice, "Event", "conference")
		hasHeader(t, notice, "Subscription-State", "active")
		says(t, notice, "conference-info@entity", handheld.URI("scene"), "user@entity", users)
	}
	shows(1, handheld.URI("ann"))
	call := g.Register(as("bob")).Call(chat)
	shows(2, handheld.URI("ann")+" "+handheld.URI("bob"))
	call.HangUp()
	shows(3, handheld.URI("ann"))
	watcher.Wait()
}

func TestSIPpCallsOverAPreEstablishedSession(t *testing.T) {
	t.Parallel()
	for _, refer := range []string{"refer-by-list", "refer-by-uri"} {
		t.Run(refer, func(t *testing.T) {
			t.Parallel()
			g := rig.Start(t, crew())
			ann, bob := g.SIPp(rig.Party{User: "ann"}), g.Register(as("bob"))
			caller := ann.Play(rig.Script{Intent: scene, PreEstablished: true, Steps: "invite get-answer " + refer + " get-bye"})
			ann.Media.Connect(caller.Got("200 INVITE"))
			hasHeader(t, caller.Got("200 REFER"), "Refer-Sub", "false")
			call := bob.Invited()
			says(t, call.Setup, "mcptt-calling-user-id", handheld.URI("ann"))
			ann.Media.Await(handheld.Connect)

			talk(ann.Media, numbered('a', 10))
			hears(t, bob.Media, numbered('a', 10))
			call.HangUp()
			ann.Media.Await(handheld.Disconnect)
			g.Await("the session without its call", func(s report.Snapshot) bool { return noCall(s) && s.Users[0].Devices[0].PreEstablished })
			g.Stop()
			caller.Wait()
		})
	}
}
