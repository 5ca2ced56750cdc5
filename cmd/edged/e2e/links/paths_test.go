package links

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

// One lost keep-alive is enough for a NAT to forget a binding, and give the next
// packet another port.
func TestALinkOutlivesItsNATsBindings(t *testing.T) {
	t.Parallel()
	s := newStation(t)
	v := s.newVehicle("engine-7", udp(s.machine), linkedCrew)
	const memory = 4 // longer than the pause between pings, and no other
	v.uplink.ForgetAfter(memory)
	ann, _ := v.call()
	s.listen()
	// The punches come at 6.3 s and 12.7 s.
	time.Sleep(11 * time.Second)
	s.dispatch.Media.TakeFloor()
	b := speak(t, s.dispatch, 1)
	b.reaches(t, ann)
	if got := b.at(t, ann); got[0] > 25 {
		t.Errorf("the first %d frames were lost", got[0])
	}
	b.stop()
	s.dispatch.Media.Send(handheld.FloorRelease)
	talk(t, ann, 2, s.dispatch)
}

func alertOf(user string) handheld.Request {
	return handheld.Request{Method: "MESSAGE", Headers: handheld.ServiceHeaders(), Parts: []handheld.Part{
		handheld.Info(handheld.Names("mcptt-request-uri", "scene"), handheld.Flag("alert-ind", true), handheld.Client(user)),
	}}
}

func TestAHandheldBehindANATIsCalledAndHeard(t *testing.T) {
	t.Parallel()
	s := newStation(t)
	chief := s.network.Mobile().Register(s.Gateway, "chief")
	s.listen()
	invitation := chief.Invited().Setup
	s.Await("both", participants(2))
	// It opens its two ports, as any client behind a NAT must, and says nothing.
	token, err := strconv.ParseUint(regexp.MustCompile(`mc_floor_ssrc=(\d+)`).FindStringSubmatch(invitation.Part(handheld.SDPType))[1], 10, 32)
	must(t, err)
	punch := append([]byte{0x80 | 10, 204, 0, 2, byte(token >> 24), byte(token >> 16), byte(token >> 8), byte(token)}, "MCPT"...)
	chief.Media.WriteVoice(punch)
	chief.Media.WriteFloor(punch)
	chief.Media.Await(handheld.FloorIdle)
	talk(t, s.dispatch, 1, chief)
	chief.Media.Await(handheld.FloorIdle)
	talk(t, chief, 2, s.dispatch)
}

func TestALinkedCallThroughKamailio(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../../../../docs/links.md")
	must(t, err)
	_, configuration, _ := strings.Cut(string(manual), "```kamailio\n")
	configuration, _, _ = strings.Cut(configuration, "```")
	s := newStation(t)
	proxy := s.network.Public()
	proxy.Kamailio(strings.NewReplacer("192.0.2.10", proxy.Address.String(), "192.0.2.1:", s.machine.Address.String()+":", "fire.example.org", handheld.Domain).Replace(configuration))
	v := s.newVehicle("engine-7", udp(proxy), linkedCrew)
	ann, bob := v.call()
	talk(t, ann, 1, bob, s.dispatch)
	s.Await("an idle floor", floorIs(""))
	talk(t, s.dispatch, 2, ann, bob)

	// Requests within the dialog follow the recorded route, both ways.
	answered(t, s.dispatch.Do(alertOf("dispatch")), 200, 0)
	ann.AwaitAlert("dispatch")
	answered(t, bob.Do(alertOf("bob")), 200, 0)
	s.dispatch.AwaitAlert("bob")

	ann.Media.TakeFloor()
	b := speak(t, ann, 3)
	v.uplink.Cut()
	v.Await("local only", localOnly)
	v.uplink.Renumber()
	v.uplink.Restore()
	restored := time.Now()
	b.reaches(t, s.dispatch)
	within(t, rejoinLimit, "ten frames after the return", restored)
	b.endsWhole(t, bob)

	s.Stop()
	v.Await("the station's BYE", func(report.Snapshot) bool {
		return slices.ContainsFunc(v.Journal(), func(e report.Event) bool { return e.Detail == "station: hung up" })
	})
}

func TestTwoVehiclesThatLinkToEachOtherHaveOneArbiter(t *testing.T) {
	t.Parallel()
	network := rig.NewNetwork(t)
	machines, names := []*rig.Machine{network.Public(), network.Public()}, []string{"ann", "bob"}
	var gateways []*rig.Gateway
	for i, m := range machines {
		other := "vehicle-of-" + names[1-i]
		gateways = append(gateways, m.Gateway("vehicle-of-"+names[i], crew("links: ["+other+"]", names[i])+
			fmt.Sprintf("peers: [{name: %s, address: %q, secret: secret-of-the-scene, mutual_aid: untrusted}]\n", other, udp(machines[1-i]))))
	}
	for _, g := range gateways {
		g.Run()
	}
	rig.Eventually(t, "one link", func() bool {
		first, second := gateways[0].Status(), gateways[1].Status()
		return linked(first) != linked(second) && !localOnly(first) && !localOnly(second)
	})
	ann, bob := gateways[0].Register(as("ann")), gateways[1].Register(as("bob"))
	ann.Call(scene)
	ann.Media.TakeFloor()
	b := speak(t, ann, 1)
	b.reaches(t, bob)
	bob.Media.Send(handheld.FloorRequest)
	bob.Media.Await(handheld.QueueInfo)
	b.endsWhole(t, bob)
	equal(t, "frames that came back to the talker", len(b.at(t, ann)), 0)
}
