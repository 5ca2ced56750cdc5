package soak

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

// churn is ordinary use of the vehicle, which no fault may disturb.
var churn = []strand{
	{{"a group call", groupCall}, {"a chat with a queue", chat}, {"a private call", privateCall}, {"a protected call", protectedCall}},
	{{"a press in the cab", cabPress}, {"an emergency in the cab", cabEmergency}, {"a donor radio's carrier", radioCarrier}},
	{{"a merge and a split", mergeAndSplit}, {"a phone call", phoneCall}, {"a new configuration", reload}},
}

func groupCall(w *world, tb testing.TB) {
	ann, bob, eve := arrive(tb, w.vehicle, "crew-1"), arrive(tb, w.vehicle, "crew-2"), arrive(tb, w.vehicle, "crew-3")
	call := ann.Call(callTo("crew"))
	awaitParticipants(w.vehicle, "crew", 3)
	accepted(tb, ann.Do(handheld.Request{
		Method: "SUBSCRIBE", URI: call.Setup.Contact(), Headers: append(handheld.ServiceHeaders(), "Event: conference", "Expires: 3600"),
		Parts: []handheld.Part{handheld.Info(handheld.Names("mcptt-request-uri", "crew"))},
	}))
	talk(tb, ann, bob, eve)
	eve.Invited().HangUp()
	talk(tb, bob, ann)
	call.HangUp()
	bob.AwaitRequest("BYE")
	leave(tb, ann, bob, eve)
}

func chat(w *world, tb testing.TB) {
	ann, bob := arrive(tb, w.vehicle, "chat-1"), arrive(tb, w.vehicle, "chat-2")
	intent := handheld.Intent{Group: "chat", Chat: true}
	first, second := ann.Call(intent), bob.Call(intent)
	talkThrough(tb, ann, []*handheld.Handheld{bob}, func(func(...*handheld.Handheld)) {
		bob.Media.Send(handheld.FloorRequest)
		bob.Media.Await(handheld.QueueInfo)
	})
	bob.Media.Await(handheld.FloorGranted)
	second.HangUp()
	first.HangUp()
	leave(tb, ann, bob)
}

func privateCall(w *world, tb testing.TB) {
	ann, bob := arrive(tb, w.vehicle, "private-1"), arrive(tb, w.vehicle, "private-2")
	request := ann.Invitation(handheld.Intent{})
	request.Parts = []handheld.Part{request.Parts[0], handheld.Info("<session-type>private</session-type>", handheld.Client(ann.User)), {
		Type: "application/resource-lists+xml",
		Text: `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="` + handheld.URI(bob.User) + `"/></list></resource-lists>`,
	}}
	call := ann.Invite(request)
	accepted(tb, call.Setup)
	talk(tb, ann, bob)
	call.HangUp()
	bob.AwaitRequest("BYE")
	leave(tb, ann, bob)
}

func protectedCall(w *world, tb testing.TB) {
	over := func(user string, suite handheld.Suite) *handheld.Handheld {
		h := w.vehicle.Visitor(tb, handheld.Options{User: user, Server: netip.AddrPortFrom(rig.IPv4, tlsPort), TLS: w.authority.Client(tb, ""), Suite: suite})
		h.Register()
		return h
	}
	ann, bob := over("secret-1", handheld.GCM), over("secret-2", handheld.CounterMode)
	call := ann.Call(callTo("secret"))
	talk(tb, ann, bob)
	call.HangUp()
	bob.AwaitRequest("BYE")
	leave(tb, ann, bob)
}

func cabPress(w *world, tb testing.TB) {
	ann := arrive(tb, w.vehicle, "cab-2")
	w.vehicle.Press("ptt")
	awaitVoice(tb, ann)
	w.vehicle.Release("ptt")
	w.vehicle.Await("the cab quiet", func(s report.Snapshot) bool { return s.Cab.Talk == report.NotTalking })
	talk(tb, ann)
	endCabCall(w, tb, ann)
}

func cabEmergency(w *world, tb testing.TB) {
	ann := arrive(tb, w.vehicle, "cab-2")
	w.vehicle.Press("emergency")
	ann.AwaitAlert("cab-1")
	awaitVoice(tb, ann)
	w.vehicle.Release("emergency")
	w.vehicle.Press("cancel")
	awaitGroup(w.vehicle, "cab", "no emergency", func(g report.Group) bool { return g.Urgency == report.Routine && len(g.Alerts) == 0 })
	w.vehicle.Release("cancel")
	endCabCall(w, tb, ann)
}

func endCabCall(w *world, tb testing.TB, other *handheld.Handheld) {
	other.Invited().HangUp()
	w.vehicle.Await("the cab out of its call", func(s report.Snapshot) bool { return !s.Cab.Groups[0].InCall })
	leave(tb, other)
}

func radioCarrier(w *world, tb testing.TB) {
	ann := arrive(tb, w.vehicle, "radio-2")
	w.vehicle.Carrier("radio-1", "press")
	awaitVoice(tb, ann)
	w.vehicle.Carrier("radio-1", "release")
	ann.Invited().HangUp()
	awaitParticipants(w.vehicle, "radio", 0)
	leave(tb, ann)
}

func mergeAndSplit(w *world, tb testing.TB) {
	var crew []*handheld.Handheld
	var calls []*handheld.Call
	for _, group := range []string{"north", "south"} {
		crew = append(crew, arrive(tb, w.vehicle, group+"-1"), arrive(tb, w.vehicle, group+"-2"))
		calls = append(calls, crew[len(crew)-2].Call(callTo(group)))
		awaitParticipants(w.vehicle, group, 2)
	}
	command := func(args ...string) {
		if output, err := w.vehicle.TryEdged(args...); err != nil {
			tb.Fatalf("edged %s: %v: %s", args[0], err, output)
		}
	}
	incident := fmt.Sprint("incident-", rand.Uint32())
	talkThrough(tb, crew[0], crew[1:2], func(reaches func(...*handheld.Handheld)) {
		command("merge", "--as", incident, "north", "south")
		reaches(crew[2:]...)
		command("split", incident)
	})
	for i, call := range calls {
		call.HangUp()
		crew[2*i+1].AwaitRequest("BYE")
	}
	leave(tb, crew...)
}

func phoneCall(w *world, tb testing.TB) {
	ann, phone := arrive(tb, w.vehicle, "desk-2"), w.vehicle.Visitor(tb, handheld.Options{User: "desk-1"})
	own := ann.Call(handheld.Intent{Group: "desk", Chat: true})
	port, _ := phone.Media.Ports()
	offer := fmt.Sprintf("v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio %d RTP/AVP 0\r\n", port)
	call := phone.Invite(handheld.Request{Method: "INVITE", Plain: true, URI: handheld.URI("desk"), Parts: []handheld.Part{{Type: handheld.SDPType, Text: offer}}})
	accepted(tb, call.Setup)
	awaitParticipants(w.vehicle, "desk", 2)
	talk(tb, ann)
	call.HangUp()
	own.HangUp()
	awaitParticipants(w.vehicle, "desk", 0)
	leave(tb, ann)
}

// reload replaces the last guest, who is still registered, with a new one.
func reload(w *world, tb testing.TB) {
	guest := fmt.Sprint("guest-", rand.Uint32())
	entry := fmt.Sprintf("- {id: %s, password: password-of-%[1]s}", guest)
	w.vehicle.Reload(strings.Replace(w.configuration, "#guest", entry, 1))
	w.vehicle.Await(guest, func(s report.Snapshot) bool {
		return strings.Contains(fmt.Sprint(s.Users), guest)
	})
	arrive(tb, w.vehicle, guest)
}
