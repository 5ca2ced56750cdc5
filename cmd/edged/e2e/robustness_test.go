package e2e

import (
	"encoding/hex"
	"regexp"
	"strings"
	"sync"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

func TestLargeInvitationsCrossUDPBothWays(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	// A push token in bob's Contact (RFC 8599) comes back in edged's request line.
	bob := g.Register(handheld.Options{User: "bob", ContactParameters: ";pn-prid=" + strings.Repeat("0f", 1500)})
	ann := g.Register(as("ann"))
	ann.Call(handheld.Intent{Group: "scene", Elements: []string{"<!--" + strings.Repeat(" ", 4096) + "-->"}})
	if size := len(bob.Invited().Setup.String()); size < 4096 {
		t.Errorf("edged's INVITE has only %d bytes", size)
	}
	talk(ann.Media, numbered('a', 5))
	hears(t, bob.Media, numbered('a', 5))
}

func TestMalformedInputCostsALiveCallNothing(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew("max_talk_time: never"))
	ann, bob, driver := g.Register(as("ann")), g.Register(as("bob")), g.Register(as("driver"))
	ann.Call(scene)
	g.Await("all three", inCall("ann", "bob", "driver"))
	ann.Media.TakeFloor()
	stop := keepTalking(t, ann.Media)

	medic := g.Register(as("medic"))
	g.Await("all four", inCall("ann", "bob", "driver", "medic"))
	medic.Invited().HangUp()
	spoilSIP(t, g, medic)
	spoilBodies(t, medic)
	refusal := driver.Invited().Do("INVITE", handheld.Part{Type: handheld.SDPType, Text: "v=0\r\nm=audio many\r\n"})
	equal(t, "the class of the answer to a malformed re-INVITE", refusal.Status()/100, 4)
	for _, h := range []*handheld.Handheld{ann, driver} {
		spoilMedia(t, g, h.Media)
	}

	said := stop()
	hears(t, bob.Media, said)
	hears(t, driver.Media, said)
	g.Await("the call as it was", func(s report.Snapshot) bool {
		return inCall("ann", "bob", "driver")(s) && len(s.Groups[0].Call.Talkers) == 1 && len(s.Faults) == 0
	})
}

// keepTalking sends voice until stop, which returns all that was sent.
func keepTalking(t *testing.T, talker *handheld.Media) (stop func() []handheld.Frame) {
	enough, said := make(chan struct{}), make(chan []handheld.Frame)
	go func() {
		frames := numbered('a', 10000)
		for i := range frames {
			select {
			case <-enough:
				said <- frames[:i]
				return
			default:
				talker.Speak(frames[i : i+1])
			}
		}
		said <- frames
	}()
	stop = sync.OnceValue(func() []handheld.Frame {
		close(enough)
		return <-said
	})
	t.Cleanup(func() { stop() })
	return stop
}

func spoilSIP(t *testing.T, g *rig.Gateway, h *handheld.Handheld) {
	t.Helper()
	for _, c := range []struct{ name, pattern, replacement string }{
		{"binary junk", `(?s).*`, "\x00\xff\xfe\x01 junk"},
		{"half its headers", `(?s)Call-ID.*`, "Call-"},
		{"no Via", `Via: .*\n`, ""},
		{"no Call-ID", `Call-ID: .*\n`, ""},
		{"no Request-URI", `^INVITE \S+`, "INVITE"},
		{"another version", `SIP/2.0\r`, "SIP/7.0\r"},
		{"a word for a CSeq", `CSeq: 1`, "CSeq: one"},
		{"another method's CSeq", `1 INVITE`, "1 BYE"},
		{"an unclosed From", `(From: <[^>]*)>`, "$1"},
		{"a short body", `Content-Length: \d+`, "Content-Length: 9000"},
		{"a negative length", `Content-Length: \d+`, "Content-Length: -1"},
		{"a status of four digits", `^INVITE .*\r`, "SIP/2.0 2000 OK\r"},
	} {
		draft := h.Draft(h.Invitation(scene))
		branch := regexp.MustCompile(`branch=\w+`).FindString(draft)
		dropped := g.Status().Counters.DroppedSIP
		h.Write(regexp.MustCompile(c.pattern).ReplaceAllString(draft, c.replacement))
		g.Await("a drop, or else a refusal, of SIP with "+c.name, func(s report.Snapshot) bool {
			for _, m := range h.Received() {
				if strings.Contains(m.Header("Via"), branch) && (m.Status() == 400 || m.Status() == 505) {
					return true
				}
			}
			return s.Counters.DroppedSIP > dropped
		})
	}
}

func spoilBodies(t *testing.T, h *handheld.Handheld) {
	t.Helper()
	const sdp, info = 0, 1
	offer := h.Media.Offer(false)
	for _, c := range []struct {
		name   string
		part   int
		text   string
		status int
	}{
		{"SDP that is not", sdp, "\x00\x01 nothing of the kind", 400},
		{"SDP with a port too high", sdp, strings.Replace(offer, "m=audio ", "m=audio 99", 1), 400},
		{"SDP without AMR-WB", sdp, strings.Replace(offer, "AMR-WB/16000", "PCMU/8000", 1), 488},
		{"XML cut short", info, scene.Info(h.User).Text[:90], 400},
		{"XML with an undeclared entity", info, handheld.Info("<session-type>&kind;</session-type>").Text, 400},
		{"XML nested without end", info, handheld.Info(strings.Repeat("<a>", 5000)).Text, 400},
	} {
		request := h.Invitation(scene)
		request.Parts[c.part].Text = c.text
		// RFC 3261 lets SDP that cannot be read be either a bad request or unacceptable.
		if got := h.Invite(request).Setup.Status(); got != c.status && (c.part != sdp || got != 488) {
			t.Errorf("%s got %d, want %d", c.name, got, c.status)
		}
	}
}

func spoilMedia(t *testing.T, g *rig.Gateway, m *handheld.Media) {
	t.Helper()
	counted := func(write func([]byte), count func(report.Counters) uint64, packets map[string]string) {
		t.Helper()
		for name, text := range packets {
			packet, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
			must(t, err)
			before := count(g.Status().Counters)
			write(packet)
			g.Await("one drop of "+name, func(s report.Snapshot) bool { return count(s.Counters) == before+1 })
		}
	}
	kind := hex.EncodeToString([]byte{byte(m.Format().PayloadType)})
	header := kind + "0001 00000140 11111111"
	counted(m.WriteVoice, func(c report.Counters) uint64 { return c.DroppedVoiceMalformed + c.DroppedVoiceNoFloor }, map[string]string{
		"RTP shorter than its header":   "80" + kind + "0001",
		"RTP of version 1":              "40" + header + "f140" + strings.Repeat("00", 31),
		"RTP with missing sources":      "8f" + header + "f140",
		"RTP with an endless extension": "90" + header + "bede ffff f140",
		"RTP that is all padding":       "a0" + header + "f140 00ff",
		"AMR-WB cut short":              "80" + header + "f140 0000",
		"AMR-WB of a reserved type":     "80" + header + "f5c0" + strings.Repeat("00", 31),
		"AMR-WB with endless contents":  "80" + header + strings.Repeat("ff", 33),
	})
	counted(m.WriteFloor, func(c report.Counters) uint64 { return c.DroppedFloor }, map[string]string{
		"a floor packet cut short":        "84cc00",
		"a Release of version 1":          "44cc0002 11111111 4d435054",
		"a Release longer than it is":     "84cc00ff 11111111 4d435054",
		"a Release under another name":    "84cc0002 11111111 58585858",
		"a floor message of no known use": "8dcc0002 11111111 4d435054",
	})
}

func TestSIGTERMEndsCallsPolitely(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew()+withCab)
	ann, bob := g.Register(as("ann")), g.Register(handheld.Options{User: "bob", TCP: true})
	driver := g.Register(handheld.Options{User: "driver", Manual: true})
	vanished := g.Register(handheld.Options{User: "medic"})
	ann.Call(scene)
	driver.Invited()
	vanished.AwaitRequest("ACK")
	vanished.Deaf.Store(true)
	bob.AwaitRequest("ACK")
	ann.Media.TakeFloor()
	keepTalking(t, ann.Media)

	g.Stop()
	ann.AwaitRequest("BYE")
	bob.AwaitRequest("BYE")
	driver.AwaitRequest("CANCEL")
}

func TestCallsLeaveNoPortOrDialogOpen(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew()+withCab)
	ann, bob := g.Register(as("ann")), g.Register(handheld.Options{User: "bob", TCP: true})
	before, sockets := g.Status().Counters, g.Sockets()
	for range 3 {
		call := ann.Call(scene)
		during := g.Await("all three", inCall("ann", "bob", "medic")).Counters
		if during.OpenPorts <= before.OpenPorts || during.OpenDialogs <= before.OpenDialogs || g.Sockets() <= sockets {
			t.Errorf("a call shows as %+v with %d sockets, and none as %+v with %d", during, g.Sockets(), before, sockets)
		}
		talk(ann.Media, numbered('a', 3))
		call.HangUp()
		bob.Invited().HangUp()
		g.Await("the ports and dialogs of before", func(s report.Snapshot) bool {
			return noCall(s) && s.Counters.OpenPorts == before.OpenPorts && s.Counters.OpenDialogs == before.OpenDialogs && g.Sockets() == sockets
		})
	}
}
