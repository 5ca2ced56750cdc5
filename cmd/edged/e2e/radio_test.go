package e2e

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/cmd/edged/internal/likeness"
	"edged/engine/report"
	"edged/hal"
	"edged/hal/wav"
)

func radioInService(s report.Snapshot) bool { return s.Radios[0].InService }

func TestRadioAndHandheldHearEachOtherWhole(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"prearranged", "chat"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			g := rig.New(t, crew("type: "+kind)+patientFloor+"radios: [{user: driver, group: scene, sim: {receiver: said.wav, transmitter: sent.wav}}]\n")
			said := rig.Say(t, "Medic three, arriving now")
			must(t, wav.WriteFile(filepath.Join(g.Dir, "said.wav"), said))
			g.Run()
			g.Await("the radio", radioInService)
			ann := g.Register(as("ann"))
			if kind == "chat" {
				ann.Call(handheld.Intent{Group: "scene", Chat: true})
			}
			g.Carrier("driver", "press")
			tail := time.After(said.Duration() + 120*time.Millisecond)
			if kind != "chat" {
				ann.Invited().Answer()
			}
			<-tail
			g.Carrier("driver", "release")
			arrivesWhole(t, said, ann)

			g.Await("a free floor", func(s report.Snapshot) bool { return len(s.Groups[0].Call.Talkers) == 0 })
			frames := said.Encode(t, 8)
			ann.Media.TakeFloor()
			ann.Media.SpeakAhead(frames)
			g.Await("the key", func(s report.Snapshot) bool { return s.Radios[0].Keyed })
			ann.Media.Send(handheld.FloorRelease)
			g.Await("the key's release", func(s report.Snapshot) bool { return !s.Radios[0].Keyed })
			g.Stop()
			sent, err := wav.ReadFile(filepath.Join(g.Dir, "sent.wav"))
			must(t, err)
			must(t, likeness.Find(said, sent).Check(0.15))
		})
	}
}

func TestRadioCallsAPeersGroupAndRaisesAnEmergencyThere(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"prearranged", "chat"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			const vhf, secret = "vhf@" + rig.PeerDomain, "secret: secret-of-the-two"
			home, far := rig.New(t, ""), rig.New(t, "")
			home.Configure(fmt.Sprintf(`users: [{id: ann, password: %s, affiliate: [scene]}]
groups: [{id: scene, type: %s, members: [ann, %s]}]
peers: [{name: county, domain: %s, address: "udp://%v", %s}]
`, rig.Password("ann"), kind, vhf, rig.PeerDomain, far.SIP(rig.IPv4), secret))
			far.Configure(fmt.Sprintf(`gateway: {name: county, domain: %s}
users: [{id: vhf}]
peers: [{name: medic, domain: %s, address: "udp://%v", %s}]
radios: [{user: vhf, group: scene@%[2]s, group_type: %[5]s, codes: {emergency: "11"}, sim: {receiver: said.wav}}]
`, rig.PeerDomain, handheld.Domain, home.SIP(rig.IPv4), secret, kind))
			said := rig.Say(t, "County one, mayday")
			must(t, wav.WriteFile(filepath.Join(far.Dir, "said.wav"), slices.Concat(said, dialledOnes())))
			home.Run()
			ann := home.Register(as("ann"))
			if kind == "chat" {
				ann.Call(handheld.Intent{Group: "scene", Chat: true})
			}
			far.Run()
			far.Await("the radio", func(s report.Snapshot) bool {
				return radioInService(s) && s.Radios[0].Groups[0].InCall == (kind == "chat")
			})
			far.Carrier("vhf", "press")
			arrivesWhole(t, said, ann)
			home.Await("the radio's emergency", func(s report.Snapshot) bool { return slices.Contains(s.Groups[0].RaisedBy, id(vhf)) })
		})
	}
}

// dialledOnes is a pause, and then the DTMF digit 1 over and over.
func dialledOnes() rig.Speech {
	const step = hal.SampleRate / 10
	sound := make(rig.Speech, 20*step)
	for i := 5 * step; i < len(sound); i++ {
		phase := 2 * math.Pi * float64(i) / hal.SampleRate
		sound[i] = int16(float64(i/step%2) * 5000 * (math.Sin(697*phase) + math.Sin(1209*phase)))
	}
	return sound
}

// homedAtPeer has a radio whose user is affiliated to the peer's group north.
const homedAtPeer = `users: [{id: vhf, affiliate: ["north@` + rig.PeerDomain + `"]}]
groups: [{id: scene, members: [vhf]}]
radios: [{user: vhf, group: scene}]
`

func north(headers ...string) handheld.Intent {
	return handheld.Intent{Group: "north", Headers: headers}
}

func TestSIPpAsAPeerCallsAHomedUser(t *testing.T) {
	t.Parallel()
	g, peer := rig.WithSIPpPeer(t, homedAtPeer)
	g.Run()
	g.Await("the radio", radioInService)
	for _, c := range []struct {
		indication, expires, refresher string
		meg, mig                       report.GroupState
	}{
		{"imminentperil-ind", "1800;refresher=uac", "uac", report.NoEmergency, report.InProgress},
		{"emergency-ind", "1800", "uas", report.InProgress, report.NoPeril},
		{"emergency-ind", "1800;refresher=uas", "uas", report.InProgress, report.NoPeril},
	} {
		script := rig.Script{Steps: "invite-as-peer get-answer stay", Intent: north("Session-Expires: " + c.expires), Callee: "vhf", Indication: c.indication}
		answer := peer.Play(script).Wait().Got("200 INVITE")
		hasHeader(t, answer, "Require", "timer")
		hasHeader(t, answer, "Contact", handheld.FeatureTags)
		hasHeader(t, answer, "Session-Expires", "refresher="+c.refresher)
		group := g.Status().Radios[0].Groups[1]
		if group.MEG != c.meg || group.MIG != c.mig || group.MIGC != report.PerilCapable || !group.InCall {
			t.Errorf("after %s: %+v", c.indication, group)
		}
		peer.Media.Connect(answer)
	}
	g.Await("the alarm on the air", func(s report.Snapshot) bool { return s.Radios[0].Keyed })
	g.Await("the end of the alarm", func(s report.Snapshot) bool { return !s.Radios[0].Keyed })
	keepTalking(t, peer.Media)
	g.Await("the peer's speech on the air", func(s report.Snapshot) bool { return s.Radios[0].Keyed })
}

func TestSIPpAsAPeerIsRefusedByTheIWF(t *testing.T) {
	t.Parallel()
	refusal := func(peer *rig.SIPp, script rig.Script, what string) *handheld.Message {
		script.Steps, script.Intent, script.Callee = "invite-as-peer get-refusal", north(), "vhf"
		return peer.Play(script).Wait().Got(what)
	}
	g, peer := rig.WithSIPpPeer(t, homedAtPeer+"limits: {calls: 1}\n")
	g.Run()
	g.Await("the radio", radioInService)
	warns(t, refusal(peer, rig.Script{Status: 403, NoFocus: true, Indication: "emergency-ind"}, "403 INVITE"), 104)
	accepted := rig.Script{Steps: "invite-as-peer get-answer stay", Intent: north(), Callee: "vhf"}
	peer.Play(accepted).Wait()
	hasHeader(t, refusal(peer, rig.Script{Status: 500, NoFocus: true}, "500 INVITE"), "Retry-After", "5")
	accepted.Indication = "emergency-ind"
	peer.Play(accepted).Wait()

	g, peer = rig.WithSIPpPeer(t, homedAtPeer+"gateway: {name: medic, domain: "+handheld.Domain+", board: board.yaml}\n")
	wiring := "version: 1\nradios: {vhf: {sound: {device: no-such-card}, key: {cm108: " + filepath.Join(g.Dir, "absent") + "}}}"
	must(t, os.WriteFile(filepath.Join(g.Dir, "board.yaml"), []byte(wiring), 0o600))
	g.Run()
	g.Await("the affiliation", func(s report.Snapshot) bool { return s.Radios[0].Groups[0].Affiliated })
	refusal(peer, rig.Script{Status: 480, Indication: "emergency-ind"}, "480 INVITE")
}

func TestDoctorAndUnkeyReachARadiosWiring(t *testing.T) {
	t.Parallel()
	g := rig.New(t, crew()+"radios: [{user: driver, group: scene}]\ngateway: {name: medic, domain: "+handheld.Domain+", board: board.yaml}\n")
	key := filepath.Join(g.Dir, "hidraw")
	wiring := "version: 1\nradios: {driver: {sound: {device: no-such-card}, key: {cm108: " + key + "}, carrier: {chip: absent, line: COR}}}"
	must(t, os.WriteFile(filepath.Join(g.Dir, "board.yaml"), []byte(wiring), 0o600))
	fails := func(command string, parts ...string) {
		t.Helper()
		output, err := g.TryEdged(command, "--state-dir", g.StateDir)
		for _, part := range parts {
			if err == nil || !strings.Contains(output, part) {
				t.Errorf("%s gave %v, and no %q in:\n%s", command, err, part, output)
			}
		}
	}
	fails("doctor", "the key of the radio driver cannot be driven: CM108", "the carrier line of the radio driver cannot be read", "the sound card of the radio driver")
	fails("unkey", "the key of driver: CM108")

	must(t, os.WriteFile(key, []byte{0, 0, 4, 4, 0}, 0o600))
	_, err := g.TryEdged("unkey", "--state-dir", g.StateDir)
	must(t, err)
	reports, err := os.ReadFile(key)
	must(t, err)
	equal(t, "the pins that are high", reports[2], 0)
	g.Run()
	fails("unkey", "stop it first")
}
