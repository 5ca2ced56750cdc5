package links

import (
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/cmd/edged/internal/likeness"
	"edged/engine/report"
)

func TestAPhoneBehindANATIsRungAndDialsIn(t *testing.T) {
	t.Parallel()
	network := rig.NewNetwork(t)
	g := network.Public().Gateway("station", crew("type: chat", "ann", "bob", "desk")+"phones: [{user: desk, ring: [scene]}]\n")
	g.Run()
	said, reply := rig.Say(t, "Medic three"), rig.Say(t, "Go ahead, medic")
	phone := network.Mobile().Baresip(g, "desk", "PCMA/8000/1", said)
	g.Await("the phone's registration", func(s report.Snapshot) bool { return len(s.Phones[0].Contacts) == 1 })
	ann, chat := g.Register(as("ann")), handheld.Intent{Group: "scene", Chat: true}
	ann.Call(chat)
	g.Register(as("bob")).Call(chat)
	hears := func(who string, speech rig.Speech, heard func() rig.Speech) {
		t.Helper()
		var verdict error
		defer func() { must(t, verdict) }()
		rig.Eventually(t, who+" to hear it all", func() bool {
			time.Sleep(speech.Duration() / 3) // a comparison is costly
			verdict = likeness.Find(speech, heard()).Check(0)
			return verdict == nil
		})
	}

	// It hears before it has asked for the floor.
	ann.Media.TakeFloor()
	ann.Media.Send(handheld.FloorRelease)
	g.Await("the phone in the call", participants(3))
	rig.Eventually(t, "the first sound at the phone", func() bool { return len(phone.Heard()) > 0 })
	ann.Media.TakeFloor()
	ann.Media.Speak(reply.Encode(t, 8))
	ann.Media.Send(handheld.FloorRelease)
	hears("the phone", reply, phone.Heard)
	phone.Do("hangup", "")
	g.Await("the phone gone", participants(2))

	phone.Dial("scene")
	g.Await("the phone back", participants(3))
	phone.Do("sndcode", "*")
	hears("ann", said, func() rig.Speech { return rig.Decode(t, ann.Media.Heard()) })
	g.Stop()
	phone.Logged("session closed")
}
