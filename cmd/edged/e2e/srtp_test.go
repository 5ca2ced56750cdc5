package e2e

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

// onWire returns what a handheld has sent on a channel, or been sent, as it was on the wire.
func onWire(g *rig.Gateway, h *handheld.Handheld, channel handheld.Channel, inbound bool) (packets [][]byte) {
	voice, floor := h.Media.Ports()
	for _, p := range g.Capture.Packets() {
		own := map[bool]uint16{true: p.To.Port(), false: p.From.Port()}[inbound]
		if p.Channel == channel && p.Inbound == inbound && (own == voice || own == floor) {
			packets = append(packets, p.Data)
		}
	}
	return packets
}

// onlySealed requires that the handhelds were sent nothing but what their keys open.
func onlySealed(t *testing.T, g *rig.Gateway, said []handheld.Frame, handhelds ...*handheld.Handheld) {
	t.Helper()
	for _, h := range handhelds {
		equal(t, "the packets that "+h.User+" could not read", h.Media.Unreadable(), 0)
		wire := bytes.Join(slices.Concat(onWire(g, h, handheld.VoiceChannel, true), onWire(g, h, handheld.FloorChannel, true)), nil)
		if bytes.Contains(wire, []byte(handheld.Domain)) || slices.ContainsFunc(said, func(f handheld.Frame) bool { return bytes.Contains(wire, f[1:]) }) {
			t.Errorf("%s was sent a name or speech in clear", h.User)
		}
	}
}

// sealed registers a handheld whose frames lie whole in its packets, so that a search would find them.
func sealed(g rig.Secure, user string, suite handheld.Suite) *handheld.Handheld {
	options := g.OverTLS(user, suite)
	options.Format.OctetAligned = true
	return g.Register(options)
}

// drops requires that the gateway counts what send sends as one dropped packet.
func drops(g *rig.Gateway, what string, send func()) {
	total := func(c report.Counters) uint64 { return c.DroppedFloor + c.DroppedVoiceStranger }
	before := total(g.Status().Counters)
	send()
	g.Await("the drop of "+what, func(s report.Snapshot) bool { return total(s.Counters) > before })
}

func TestAProtectedCallTakesOnlyFreshGenuinePackets(t *testing.T) {
	t.Parallel()
	for _, suite := range []handheld.Suite{handheld.GCM, handheld.CounterMode} {
		t.Run(string(suite), func(t *testing.T) {
			t.Parallel()
			g := rig.StartSecure(t, crew(protected)+patientFloor)
			ann, bob := sealed(g, "ann", suite), sealed(g, "bob", suite)
			ann.Call(scene)
			said := numbered('a', 10)
			talk(ann.Media, said[:3])
			hears(t, bob.Media, said[:3])
			g.Await("a free floor", talkers())
			floor := onWire(g.Gateway, ann, handheld.FloorChannel, false)
			release, voice := floor[len(floor)-1], onWire(g.Gateway, ann, handheld.VoiceChannel, false)[2]

			ann.Media.TakeFloor()
			ann.Media.Speak(said[3:6])
			changed := bytes.Clone(voice)
			changed[3] += 100
			drops(g.Gateway, "replayed voice", func() { ann.Media.WriteVoice(voice) })
			drops(g.Gateway, "renumbered voice", func() { ann.Media.WriteVoice(changed) })
			drops(g.Gateway, "voice in clear", func() { ann.Media.WriteVoice(bob.Media.ClearVoice(said[0])) })
			drops(g.Gateway, "a replayed Release", func() { ann.Media.WriteFloor(release) })
			drops(g.Gateway, "a Release in clear", func() { ann.Media.WriteFloor(ann.Media.ClearFloor(handheld.FloorRelease)) })
			ann.Media.Speak(said[6:])
			hears(t, bob.Media, said)
			onlySealed(t, g.Gateway, said, ann, bob)
		})
	}
}

func TestSRTPOutlastsItsSequenceNumbersAndTakesALateJoiner(t *testing.T) {
	t.Parallel()
	g := rig.StartSecure(t, crew(protected, "type: chat"))
	ann, bob, driver := sealed(g, "ann", handheld.GCM), sealed(g, "bob", handheld.CounterMode), sealed(g, "driver", handheld.GCM)
	ann.Call(chatScene)
	bob.Call(chatScene)
	ann.Media.TakeFloor()
	// Each half takes the numbers round twice, as 45 minutes of speech would.
	const half, lost = 50, 2700
	said := numbered('a', 2*half)
	arrived := func(h *handheld.Handheld, want []handheld.Frame) {
		t.Helper()
		rig.Eventually(t, h.User+" to hear it all", func() bool { return slices.EqualFunc(h.Media.Arrived(), want, slices.Equal) })
	}
	for i := range said {
		if i == half {
			arrived(bob, said[:half])
			driver.Call(chatScene)
			driver.Media.Await(handheld.FloorTaken)
		}
		ann.Media.Lose(lost)
		ann.Media.Speak(said[i : i+1])
	}
	arrived(bob, said)
	arrived(driver, said[half:])
	wraps, wire := 0, onWire(g.Gateway, bob, handheld.VoiceChannel, true)
	for i := range wire[1:] {
		if bytes.Compare(wire[i+1][2:4], wire[i][2:4]) < 0 {
			wraps++
		}
	}
	equal(t, "the listener's numbers went round four times", wraps >= 4, true)
	onlySealed(t, g.Gateway, said, ann, bob, driver)
}

func TestAProtectedGroupNeverFallsBackToClear(t *testing.T) {
	t.Parallel()
	g := rig.StartSecure(t, crew(protected))
	ann, bob := sealed(g, "ann", handheld.GCM), sealed(g, "bob", handheld.GCM)
	plain, keyless := g.Register(handheld.Options{User: "driver", Suite: handheld.GCM}), g.Register(g.OverTLS("medic", ""))
	equal(t, "a call whose key comes outside TLS", plain.Do(plain.Invitation(scene)).Status(), 488)
	equal(t, "a call without a key", keyless.Do(keyless.Invitation(scene)).Status(), 488)

	call := ann.Call(scene)
	keyless.AwaitRequest("BYE")
	g.Await("those with keys", inCall("ann", "bob"))
	offer := handheld.Part{Type: handheld.SDPType, Text: keyless.Media.Offer(false)}
	equal(t, "a new offer in clear", call.Do("UPDATE", offer).Status(), 488)
	equal(t, "a BYE outside TLS", plain.Exchange(call.Draft("BYE", nil)).Status(), 403)
	said := numbered('a', 5)
	talk(ann.Media, said)
	hears(t, bob.Media, said)
	onlySealed(t, g.Gateway, said, ann, bob)
	for _, h := range []*handheld.Handheld{plain, keyless} {
		equal(t, "the packets for "+h.User, len(onWire(g.Gateway, h, handheld.VoiceChannel, true))+len(onWire(g.Gateway, h, handheld.FloorChannel, true)), 0)
	}
	equal(t, "an invitation outside TLS", slices.ContainsFunc(plain.Received(), func(m *handheld.Message) bool { return m.Is("INVITE") }), false)
}

func TestAProtectedMergeAndSplitCostTheTalkerNothing(t *testing.T) {
	t.Parallel()
	configuration := strings.Replace(crew(protected, "type: chat", "max_talk_time: never"), "[ann, bob, driver, medic]", "[ann, bob]", 1)
	configuration = strings.ReplaceAll(configuration, ", affiliate: [scene]", "")
	g := rig.StartSecure(t, configuration+"  - {id: side, type: chat, members: [driver, medic], "+protected+"}\n")
	ann, bob, driver := sealed(g, "ann", handheld.GCM), sealed(g, "bob", handheld.CounterMode), sealed(g, "driver", handheld.CounterMode)
	ann.Call(chatScene)
	bob.Call(chatScene)
	driver.Call(handheld.Intent{Group: "side", Chat: true})
	sealed(g, "medic", handheld.GCM).Call(handheld.Intent{Group: "side", Chat: true})
	ann.Media.TakeFloor()
	stop := keepTalking(t, ann.Media)

	g.Edged("merge", "--as", "incident", "scene", "side")
	rig.Eventually(t, "the other group to hear", func() bool { return len(driver.Media.Heard()) > 5 })
	driver.Media.Send(handheld.FloorRequest)
	driver.Media.Await(handheld.QueueInfo)
	g.Edged("split", "incident")
	driver.Media.Await(handheld.FloorGranted)
	said := stop()
	hears(t, bob.Media, said)
	onlySealed(t, g.Gateway, said, ann, bob, driver)
}

// privately is a call to one user, or to the first of several who answers.
func privately(caller *handheld.Handheld, kind string, users ...string) handheld.Request {
	request := caller.Invitation(handheld.Intent{})
	list := `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>`
	for _, user := range users {
		list += `<entry uri="` + handheld.URI(user) + `"/>`
	}
	request.Parts[1] = handheld.Info("<session-type>" + kind + "</session-type>")
	request.Parts = append(request.Parts, handheld.Part{Type: "application/resource-lists+xml", Text: list + "</list></resource-lists>"})
	return request
}

func TestAPrivateCallIsProtectedOnEachLegThatHasKeys(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		kind     string
		called   []string
		ann, bob handheld.Suite
	}{
		{"private", []string{"bob"}, handheld.GCM, handheld.CounterMode},
		{"private", []string{"bob"}, handheld.CounterMode, ""},
		{"private", []string{"bob"}, "", handheld.GCM},
		{"first-to-answer", []string{"driver", "bob", "medic"}, handheld.GCM, handheld.GCM},
		{"first-to-answer", []string{"driver", "bob", "medic"}, handheld.GCM, ""},
	} {
		t.Run(c.kind+" "+string(c.ann)+" "+string(c.bob), func(t *testing.T) {
			t.Parallel()
			g := rig.StartSecure(t, crew())
			ann, bob, slow := sealed(g, "ann", c.ann), sealed(g, "bob", c.bob), g.OverTLS("driver", handheld.GCM)
			slow.Manual = true
			g.Register(slow)
			g.Register(handheld.Options{User: "medic", Manual: true})
			equal(t, "the answer", ann.Invite(privately(ann, c.kind, c.called...)).Setup.Status(), 200)
			said, reply := numbered('a', 5), numbered('b', 5)
			talk(ann.Media, said)
			hears(t, bob.Media, said)
			bob.Media.Await(handheld.FloorTaken)
			rig.Eventually(t, "the floor for the reply", func() bool { return bob.Media.AskForFloor() })
			bob.Media.Speak(reply)
			hears(t, ann.Media, reply)
			for _, h := range []*handheld.Handheld{ann, bob} {
				if h.Suite != "" {
					onlySealed(t, g.Gateway, slices.Concat(said, reply), h)
					drops(g.Gateway, "voice in clear", func() { h.Media.WriteVoice(h.Media.ClearVoice(said[0])) })
				}
			}
		})
	}
}
