package e2e

import (
	"encoding/binary"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

func TestVoiceAndFloorCountOnlyFromTheLeg(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew()+patientFloor)
	ann, bob := g.Register(as("ann")), g.Register(as("bob"))
	answer := ann.Call(scene).Setup
	ann.Media.TakeFloor()
	said := numbered('a', 6)
	ann.Media.Speak(said[:3])
	// Each has seen ann's packets, and sends the like from ports of its own.
	for _, host := range []handheld.Options{{User: "driver"}, {User: "driver", Host: secondHost}} {
		stranger := g.Handheld(host).Media
		stranger.Connect(answer)
		drops(g, "a stranger's voice", func() { stranger.WriteVoice(onWire(g, ann, handheld.VoiceChannel, false)[2]) })
		drops(g, "a stranger's Release", func() { stranger.WriteFloor(ann.Media.ClearFloor(handheld.FloorRelease)) })
	}
	ann.Media.Speak(said[3:])
	hears(t, bob.Media, said)
}

func TestALegBehindANATIsNeitherTakenOverNorAimedAtAThirdParty(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew("type: chat"))
	third := g.Handheld(handheld.Options{User: "driver", Host: secondHost})
	ann, bob := g.Register(handheld.Options{User: "ann", Inside: third.Address()}), g.Register(as("bob"))
	bob.Call(chatScene)
	// Ann's description has the third party's address and ports, as a NAT's inside might.
	call := ann.Invitation(chatScene)
	call.Parts[0].Text = strings.Replace(third.Media.Offer(false), "mc_queueing", "mc_floor_ssrc=7;mc_queueing", 1)
	answer := ann.Invite(call).Setup
	equal(t, "the answer", answer.Status(), 200)

	// This one has the token too, but another host than the signalling's.
	thief := g.Handheld(handheld.Options{User: "medic", Host: secondHost})
	thief.Media.Connect(answer)
	punch := punchFor(t, answer)
	drops(g, "the thief's voice", func() { thief.Media.WriteVoice(punch) })
	drops(g, "the thief's floor message", func() { thief.Media.WriteFloor(punch) })

	bob.Media.TakeFloor()
	keepTalking(t, bob.Media)
	g.Await("voice on its way", func(s report.Snapshot) bool { return s.Counters.VoiceDelivered > 3 })
	ann.Media.WriteVoice(punch)
	rig.Eventually(t, "ann to hear", func() bool { return len(ann.Media.Arrived()) > 3 })
	for _, h := range []*handheld.Handheld{third, thief} {
		equal(t, "the packets for "+h.User, len(onWire(g, h, handheld.VoiceChannel, true))+len(onWire(g, h, handheld.FloorChannel, true)), 0)
	}
}

// punchFor is the floor Ack that carries a description's token.
func punchFor(t *testing.T, m *handheld.Message) []byte {
	_, digits, _ := strings.Cut(regexp.MustCompile(`mc_floor_ssrc=\d+`).FindString(m.Body), "=")
	token, err := strconv.ParseUint(digits, 10, 32)
	must(t, err)
	return append(binary.BigEndian.AppendUint32([]byte{0x8a, 204, 0, 2}, uint32(token)), "MCPT"...)
}
