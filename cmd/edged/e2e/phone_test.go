package e2e

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
	"edged/hal"
)

func phoneRegistered(s report.Snapshot) bool { return len(s.Phones[0].Contacts) == 1 }

func talkers(users ...string) func(report.Snapshot) bool {
	return func(s report.Snapshot) bool {
		call := s.Groups[0].Call
		return call != nil && len(call.Talkers) == len(users) && (len(users) == 0 || slices.Contains(call.Talkers, id(users[0])))
	}
}

func TestBaresipDialsInAndTalksInEachCodec(t *testing.T) {
	t.Parallel()
	for _, codec := range []string{"PCMU/8000/1", "PCMA/8000/1", "G722/16000/1", "opus/48000/1"} {
		t.Run(codec[:4], func(t *testing.T) {
			t.Parallel()
			g := rig.Start(t, crew("type: chat")+"phones: [{user: driver}]\n")
			said, reply := rig.Say(t, "Medic three"), rig.Say(t, "Go ahead, medic")
			ann, phone := g.Register(as("ann")), g.Baresip("driver", codec, said)
			ann.Call(handheld.Intent{Group: "scene", Chat: true})
			g.Await("the phone's registration", phoneRegistered)
			phone.Dial("scene")
			g.Await("the phone in the call", inCall("ann", "driver"))
			equal(t, "the codec", g.Status().Phones[0].Calls[0].Codec, codec[:4])
			equal(t, "frames before the PTT", len(ann.Media.Heard()), 0)

			phone.Do("sndcode", "*")
			arrives(t, said, func() rig.Speech { return rig.Decode(t, ann.Media.Heard()) })
			phone.Do("sndcode", "#")
			g.Await("a free floor", talkers())
			rig.Eventually(t, "the grant's tone, which is all that the phone has been sent", func() bool {
				return slices.ContainsFunc(phone.Heard(), func(sample int16) bool { return sample > 3000 })
			})

			// The reply comes on the heels of a loud tone, which a G.722 decoder has adapted to.
			bob, frames := g.Register(as("bob")), reply.Encode(t, 8)
			bob.Call(handheld.Intent{Group: "scene", Chat: true})
			talk(bob.Media, whistle().Encode(t, 8)[:15])
			talk(ann.Media, frames)
			arrives(t, reply, phone.Heard)
			phone.Do("hangup", "")
			g.Await("the phone gone", inCall("ann", "bob"))
		})
	}
}

func whistle() rig.Speech {
	sound := make(rig.Speech, hal.SampleRate)
	for i := range sound {
		sound[i] = int16(20000 * math.Sin(float64(i)))
	}
	return sound
}

func TestGroupRingsAPhoneWhoseVoiceTakesTheFloor(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew("type: chat")+"phones: [{user: driver, ptt: voice, ring: [scene]}]\n")
	said := rig.Say(t, "Front desk")
	ann := g.Register(as("ann"))
	g.Baresip("driver", "G722/16000/1", said)
	g.Await("the phone's registration", phoneRegistered)
	ann.Call(handheld.Intent{Group: "scene", Chat: true})
	g.Register(as("bob")).Call(handheld.Intent{Group: "scene", Chat: true})
	talk(ann.Media, numbered(1, 2))
	arrives(t, said, func() rig.Speech { return rig.Decode(t, ann.Media.Heard()) })
	g.Stop()
}

func TestEmergencyRingsAPhoneAndAPhoneRaisesOne(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew("type: chat")+withCab+"emergency: {hold: 0s, cancel_hold: 10ms, open_microphone: 0s}\n"+
		"phones: [{user: driver, ring_in_emergency: [scene], codes: {emergency: 91}}]\n")
	phone := g.Baresip("driver", "PCMA/8000/1", rig.Say(t, "Yes"))
	g.Await("the phone's registration", phoneRegistered)
	ann := g.Register(as("ann")).Call(handheld.Intent{Group: "scene", Chat: true})
	g.Press("ptt")
	g.Await("the cab's talk", talkers("medic"))
	g.Release("ptt")
	equal(t, "calls for routine talk", len(g.Await("a free floor", talkers()).Phones[0].Calls), 0)
	ann.HangUp()
	g.Press("emergency")
	g.Await("the phone to have the alert", func(s report.Snapshot) bool {
		return len(s.Groups[0].Alerts) == 1 && slices.Contains(s.Groups[0].Alerts[0].ReceivedBy, id("driver"))
	})
	g.Press("cancel")
	g.Await("its end", func(s report.Snapshot) bool { return s.Groups[0].Urgency == report.Routine })
	phone.AwaitRing()
	phone.Do("sndcode", "91")
	g.Await("the phone's emergency", func(s report.Snapshot) bool { return slices.Contains(s.Groups[0].RaisedBy, id("driver")) })
}

// dial is a plain INVITE from a phone that is sent no voice.
func dial(number, format string) handheld.Request {
	offer := "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 4000 RTP/AVP " + format + "\r\na=sendonly\r\n"
	return handheld.Request{Method: "INVITE", Plain: true, URI: handheld.URI(number), Parts: []handheld.Part{{Type: "application/sdp", Text: offer}}}
}

func keyIn(call *handheld.Call, digits string) {
	for _, digit := range digits {
		call.Do("INFO", handheld.Part{Type: "application/dtmf-relay", Text: "Signal=" + string(digit) + "\r\n"})
	}
}

func TestTrunkDialsUnregisteredAndSendsDigitsByINFO(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew("type: chat")+"phones: [{user: driver}]\n")
	trunk := g.Handheld(as("driver"))
	equal(t, "an unknown number", trunk.Do(dial("2", "0")).Status(), 404)
	equal(t, "G.729 alone", trunk.Do(dial("1", "18")).Status(), 488)
	call := trunk.Invite(dial("1", "18 8"))
	g.Await("the trunk in the call", inCall("driver"))
	g.Register(as("ann")).Call(handheld.Intent{Group: "scene", Chat: true})
	equal(t, "INFO", call.Do("INFO", handheld.Part{Type: "application/dtmf-relay", Text: "Signal=*\r\nDuration=160\r\n"}).Status(), 200)
	g.Await("the trunk's talk", talkers("driver"))
	call.Do("INFO", handheld.Part{Type: "application/dtmf", Text: "11"})
	g.Await("a free floor", talkers())
	call.HangUp()
	g.Await("the trunk gone", inCall("ann"))
}

func TestBaresipHearsAnotherInTheSameCodec(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew("type: chat")+"phones: [{user: driver}, {user: bob}]\n")
	said := rig.Say(t, "Front desk calling")
	talker, listener := g.Baresip("driver", "G722/16000/1", said), g.Baresip("bob", "G722/16000/1", rig.Say(t, "Yes"))
	g.Await("both registrations", func(s report.Snapshot) bool { return phoneRegistered(s) && len(s.Phones[1].Contacts) == 1 })
	listener.Dial("scene")
	talker.Dial("scene")
	g.Await("both in the call", inCall("driver", "bob"))
	talker.Do("sndcode", "*")
	arrives(t, said, listener.Heard)
}

func TestPhonesAreAddedChangedAndRemovedDuringACall(t *testing.T) {
	t.Parallel()
	base := crew("type: chat", "max_talk_time: never") + withCab + patientFloor + "emergency: {open_microphone: 0s}\n"
	g := rig.Start(t, base)
	g.Register(as("ann")).Call(handheld.Intent{Group: "scene", Chat: true})
	changes := 0
	reload := func(phones string) {
		t.Helper()
		changes++
		g.Reload(strings.Replace(base, "id: scene", fmt.Sprint("id: scene, name: v", changes), 1) + "phones: [" + phones + "]\n")
		g.Await("the new settings", func(s report.Snapshot) bool { return s.Groups[0].Name == fmt.Sprint("v", changes) })
	}
	reload("{user: driver}")
	trunk := g.Handheld(as("driver"))
	call := trunk.Invite(dial("scene", "8"))
	g.Await("the phone in the call", inCall("ann", "medic", "driver"))
	keyIn(call, "*")
	g.Await("its talk", talkers("driver"))

	reload("{user: driver, codes: {emergency: 91, cancel: 20}}")
	equal(t, "its talk after a change", talkers("driver")(g.Status()), true)
	keyIn(call, "91")
	g.Await("the new code's emergency", func(s report.Snapshot) bool { return slices.Contains(s.Groups[0].RaisedBy, id("driver")) })
	keyIn(call, "20")
	g.Await("its end", func(s report.Snapshot) bool {
		return s.Groups[0].Urgency == report.Routine && len(s.Groups[0].Alerts) == 0
	})

	reload("{user: driver, ptt: voice}")
	g.Await("the floor, which hash can no longer release", talkers())
	reload("{user: driver}")
	keyIn(call, "*")
	g.Await("its talk", talkers("driver"))

	reload("")
	trunk.AwaitRequest("BYE")
	g.Await("the others, and a free floor", func(s report.Snapshot) bool { return inCall("ann", "medic")(s) && talkers()(s) })
}

func TestPhoneIsNotBroughtIntoAProtectedGroupThatItDidNotDial(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, `users:
  - {id: desk, password: `+rig.Password("desk")+`, affiliate: [secret]}
  - {id: medic}
  - {id: vhf}
groups:
  - {id: scene, type: chat, members: [desk]}
  - {id: secret, members: [desk, medic, vhf], require_protection: true}
phones: [{user: desk}]
radios: [{user: vhf, group: secret}]
emergency: {hold: 0s, open_microphone: 1s}
`+withCab)
	g.Await("the radio", radioInService)
	g.Handheld(as("desk")).Invite(dial("scene", "8"))
	g.Await("the phone in its call", inCall("desk"))
	g.Press("emergency")
	g.Await("the emergency on the air", func(s report.Snapshot) bool { return s.Radios[0].Keyed && s.Groups[1].Call != nil })
	g.Await("the end of the alarm", func(s report.Snapshot) bool {
		if slices.Contains(s.Groups[1].Call.Participants, id("desk")) {
			t.Fatal("the phone is in the protected call")
		}
		return !s.Radios[0].Keyed
	})
}
