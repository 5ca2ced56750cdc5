package e2e

import (
	"slices"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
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
			phone.Do("dial", "scene")
			g.Await("the phone in the call", inCall("ann", "driver"))
			equal(t, "the codec", g.Status().Phones[0].Calls[0].Codec, codec[:4])
			equal(t, "frames before the PTT", len(ann.Media.Heard()), 0)

			phone.Do("sndcode", "*")
			arrives(t, said, func() rig.Speech { return rig.Decode(t, ann.Media.Heard()) })
			phone.Do("sndcode", "#")
			g.Await("a free floor", talkers())

			talk(ann.Media, reply.Encode(t, 8))
			arrives(t, reply, phone.Heard)
			phone.Do("hangup", "")
			g.Await("the phone gone", inCall("ann"))
		})
	}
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
	phone.Do("sndcode", "91")
	g.Await("the phone's emergency", func(s report.Snapshot) bool { return slices.Contains(s.Groups[0].RaisedBy, id("driver")) })
}

func TestTrunkDialsUnregisteredAndSendsDigitsByINFO(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew("type: chat")+"phones: [{user: driver}]\n")
	trunk := g.Handheld(as("driver"))
	dial := func(number, format string) handheld.Request {
		offer := "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 4000 RTP/AVP " + format + "\r\na=sendonly\r\n"
		return handheld.Request{Method: "INVITE", Plain: true, URI: handheld.URI(number), Parts: []handheld.Part{{Type: "application/sdp", Text: offer}}}
	}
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
