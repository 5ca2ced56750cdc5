package e2e

import (
	"fmt"
	"slices"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

const protected = "require_protection: true"

var chatScene = handheld.Intent{Group: "scene", Chat: true}

// Calling, baresip offers AES-CM alone. Called, it takes the first that is offered, which is GCM.
func TestBaresipCallsAndIsCalledOverTLSWithSRTP(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, group string
		rung        bool
	}{{"dials", protected, false}, {"is rung", protected, true}, {"is rung with optional keys", "require_protection: false", true}} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			g := rig.StartSecure(t, crew("type: chat", c.group)+"phones: [{user: driver, ring: [scene]}]\n")
			said, reply := rig.Say(t, "Medic three"), rig.Say(t, "Go ahead, medic")
			ann, phone := g.Register(g.OverTLS("ann", handheld.GCM)), g.Baresip("driver", "PCMA/8000/1", said, true)
			ann.Call(chatScene)
			g.Register(g.OverTLS("bob", handheld.CounterMode)).Call(chatScene)
			g.Await("the phone's registration", phoneRegistered)
			if c.rung {
				talk(ann.Media, nil)
				phone.AwaitRing()
			} else {
				phone.Dial("scene")
			}
			g.Await("the phone in the call", inCall("ann", "bob", "driver"))

			phone.Do("sndcode", "*")
			arrives(t, said, func() rig.Speech { return rig.Decode(t, ann.Media.Heard()) })
			phone.Do("sndcode", "#")
			g.Await("a free floor", talkers())
			talk(ann.Media, reply.Encode(t, 8))
			arrives(t, reply, phone.Heard)
			phone.Logged(map[bool]string{false: "cryptosuite=" + string(handheld.CounterMode), true: "cryptosuite=" + string(handheld.GCM)}[c.rung])

			phone.Do("reinvite", "")
			phone.Do("sndcode", "*")
			g.Await("the phone's talk after a new offer", talkers("driver"))
			phone.Do("hangup", "")
			g.Await("the phone gone", inCall("ann", "bob"))
		})
	}
}

func TestAProtectedGroupNeitherAdmitsNorRingsAPhoneInClear(t *testing.T) {
	t.Parallel()
	g := rig.StartSecure(t, crew("type: chat", protected)+"phones: [{user: driver, ring: [scene]}]\n")
	offer := handheld.Part{Type: handheld.SDPType}
	plain, sealed := g.Register(as("driver")), g.Register(handheld.Options{User: "driver", Server: g.TLS(), TLS: g.Client(t, ""), Manual: true})
	voice, _ := sealed.Media.Ports()
	offer.Text = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio " + fmt.Sprint(voice) + " RTP/AVP 8\r\n"
	dial := handheld.Request{Method: "INVITE", Plain: true, URI: handheld.URI("scene"), Parts: []handheld.Part{offer}}
	equal(t, "a call outside TLS", plain.Do(dial).Status(), 403)
	equal(t, "a call without a key", sealed.Do(dial).Status(), 488)

	ann := g.Register(g.OverTLS("ann", handheld.GCM))
	ann.Call(chatScene)
	g.Register(g.OverTLS("bob", handheld.GCM)).Call(chatScene)
	ann.Media.TakeFloor()
	keepTalking(t, ann.Media)
	sealed.Invited().Respond("200 Fine", nil, offer)
	sealed.AwaitRequest("BYE")
	g.Await("no call with the phone", func(s report.Snapshot) bool { return len(s.Phones[0].Calls) == 0 && inCall("ann", "bob")(s) })
	equal(t, "the ringing of the phone outside TLS", slices.ContainsFunc(plain.Received(), func(m *handheld.Message) bool { return m.Is("INVITE") }), false)
	equal(t, "the packets that the phone was sent", slices.ContainsFunc(g.Capture.Packets(), func(p handheld.Packet) bool { return p.To.Port() == voice && p.Channel == handheld.VoiceChannel }), false)
}
