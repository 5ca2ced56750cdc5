//go:build cgo

package engine

import (
	"context"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"edged/engine/internal/loop"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
	"edged/hal/codec"
	"edged/hal/nettest"
	"edged/hal/sim"
)

// vehicle is a gateway with a cab, and ann's handheld, on real sockets.
type vehicle struct {
	*Gateway
	t      *testing.T
	shared settings.Gateway
	ann    *Client
}

var cabUser, annUser, sceneGroup = settings.NewID("medic", "example.org"), settings.NewID("ann", "example.org"), settings.NewID("scene", "example.org")

func vehicleSettings(kind settings.GroupType, listen ...string) settings.Gateway {
	g := settings.Default("medic", "example.org")
	g.SIP.Listen, g.Media.FirstPort, g.Media.LastPort = nil, 0, 0
	for _, text := range listen {
		transport, address, _ := strings.Cut(text, "://")
		g.SIP.Listen = append(g.SIP.Listen, settings.Endpoint{Transport: settings.Transport(transport), Address: netip.MustParseAddrPort(address)})
	}
	g.Emergency.Hold, g.Emergency.CancelHold, g.Emergency.OpenMicrophone = 0, 10*time.Millisecond, 0
	group := settings.DefaultGroup(sceneGroup, kind)
	group.HangTime = settings.Never
	for _, id := range []settings.ID{cabUser, annUser} {
		user := settings.DefaultUser(id)
		user.Affiliate, user.Password = []settings.ID{sceneGroup}, "for-this-test"
		g.Users, group.Members = append(g.Users, user), append(group.Members, settings.DefaultMember(&user))
	}
	g.Groups = []settings.Group{group}
	return g
}

func (v *vehicle) must(err error) {
	v.t.Helper()
	if err != nil {
		v.t.Fatal(err)
	}
}

func (v *vehicle) as(user settings.ID, server *settings.Endpoint, stateDir string) (settings.Gateway, Options) {
	amrwb, err := codec.New()
	v.must(err)
	g, cab := v.shared, settings.DefaultCab(user, sceneGroup)
	cab.Server, g.Cab = server, &cab
	speech := slices.Repeat([]int16{0, 9000, 0, -9000}, hal.SampleRate)
	return g, Options{Devices: hal.Devices{Audio: sim.NewAudio(speech, nil), Codec: amrwb}, StateDir: stateDir}
}

func startVehicle(t *testing.T, shared settings.Gateway, stateDir string) *vehicle {
	v := &vehicle{t: t, shared: shared}
	var err error
	v.Gateway, err = Start(v.as(cabUser, nil, stateDir))
	v.must(err)
	t.Cleanup(v.Close)
	v.await("the cab to be ready", v.Healthy)
	return v
}

func (v *vehicle) addAnn(server settings.Endpoint) {
	var err error
	v.ann, err = StartClient(v.as(annUser, &server, ""))
	v.must(err)
	v.t.Cleanup(v.ann.Close)
	v.await("ann to be ready", func() bool { return v.ann.peek().Ready })
}

func (v *vehicle) await(what string, done func() bool) {
	v.t.Helper()
	for giveUp := time.Now().Add(30 * time.Second); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(giveUp) {
			v.t.Fatalf("waited in vain for %s: %+v", what, v.Snapshot())
		}
	}
}

func (v *vehicle) inCall() bool { return v.Snapshot().Groups[0].Call != nil }

func (v *vehicle) shows(prefix string) bool {
	return slices.ContainsFunc(v.Faults(), func(f report.Fault) bool { return strings.HasPrefix(string(f.Code), prefix) })
}

// talk returns with PTT still down, once voice has been delivered.
func (v *vehicle) talk(talker, listener *Client) {
	v.t.Helper()
	talker.Press(hal.PTT)
	v.await("the listener to hear", func() bool { return len(listener.peek().Hearing) > 0 })
	before := v.plane.Counters().Delivered
	v.await("voice", func() bool { return v.plane.Counters().Delivered > before+5 })
}

func TestTurningFailsForAHungLoopAndForNothingElse(t *testing.T) {
	v := &vehicle{t: t, shared: vehicleSettings(settings.Prearranged, "udp://127.0.0.1:0")}
	g, options := v.as(cabUser, nil, "")
	options.Devices.Audio.(*sim.Audio).Unplug()
	gateway, err := Start(g, options)
	v.must(err)
	defer gateway.Close()
	for name, l := range map[string]*loop.Loop{"gateway": gateway.loop, "cab": gateway.cab.loop} {
		if !gateway.Turning(t.Context()) || gateway.Healthy() {
			t.Error("with no sound card, it should turn and be unhealthy")
		}
		release := make(chan struct{})
		l.Assure(func() { <-release })
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		if gateway.Turning(ctx) {
			t.Errorf("it turns while the %s's loop hangs", name)
		}
		cancel()
		close(release)
	}
}

func TestParkingLetsTheTalkerFinishAndGivesWayToEmergencies(t *testing.T) {
	for _, kind := range []settings.GroupType{settings.Prearranged, settings.Chat} {
		t.Run(string(kind), func(t *testing.T) {
			v := startVehicle(t, vehicleSettings(kind, "udp://127.0.0.1:0"), "")
			v.addAnn(v.Endpoints()[0])
			ended := func() bool { return !v.inCall() && !v.ann.peek().Groups[0].InCall }
			together := func() bool { return v.cab.peek().Groups[0].InCall && v.ann.peek().Groups[0].InCall }
			joined := func() bool { return kind != settings.Chat || together() }

			v.await("a chat group to be joined", joined)
			v.talk(v.ann, v.cab)
			v.Park()
			if !v.Turning(t.Context()) || !v.inCall() || !v.shows("ignition-off") {
				t.Fatalf("parking should be shown, and leave the talker alone: %+v", v.Snapshot())
			}
			v.ann.Release(hal.PTT)
			v.await("the call to end", ended)
			v.ann.Press(hal.PTT)
			v.await("a refusal", func() bool { return v.ann.peek().Talk == report.NotTalking })
			v.ann.Release(hal.PTT)

			v.ann.Press(hal.Emergency)
			v.await("the cab to be in the emergency call", func() bool {
				group := v.cab.peek().Groups[0]
				return group.InCall && group.MEG == report.InProgress
			})
			v.talk(v.ann, v.cab)
			v.ann.Release(hal.PTT)
			v.await("quiet", func() bool { return len(v.cab.peek().Hearing) == 0 })
			if !v.inCall() {
				t.Fatal("the emergency call was dropped")
			}
			v.ann.Press(hal.Cancel)
			v.await("the call to end after the emergency", ended)

			v.cab.Press(hal.PTT)
			v.await("the cab's PTT to end the parking", together)
			v.Park()
			v.cab.Release(hal.PTT)
			v.await("the call to end", ended)
			v.Unpark()
			v.await("a chat group to be joined again", joined)
			v.talk(v.ann, v.cab)
		})
	}
}

func TestAddressInUseIsAnErrorWithARemedy(t *testing.T) {
	squatter, err := net.ListenPacket("udp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer squatter.Close()
	endpoint := "udp://" + squatter.LocalAddr().String()
	_, err = Start(vehicleSettings(settings.Chat, endpoint), Options{})
	if want := "cannot listen for SIP on " + endpoint + ": address already in use; stop the program"; err == nil || !strings.HasPrefix(err.Error(), want) {
		t.Errorf("got %v", err)
	}
}

func TestLateInterfaceIsAFaultWhileTheRestWorks(t *testing.T) {
	if !nettest.InNamespaces(t) {
		return
	}
	alone := startVehicle(t, vehicleSettings(settings.Chat, "udp://192.0.2.1:5070"), "")
	alone.await("the cab to join its group", func() bool { return alone.cab.peek().Groups[0].InCall })

	v := startVehicle(t, vehicleSettings(settings.Prearranged, "tcp://192.0.2.1:5060", "udp://[fe80::1%late]:5060", "udp://127.0.0.1:5060"), "")
	if !v.shows("sip-listen:tcp://192.0.2.1:5060") || !v.shows("sip-listen:udp://[fe80::1%late]:5060") {
		t.Fatalf("the faults are %v", v.Faults())
	}
	v.addAnn(v.Endpoints()[0])
	v.talk(v.cab, v.ann)
	v.cab.Release(hal.PTT)
	v.ann.Close()

	nettest.IP(t, "link add late type veth peer name far", "link set late up", "link set far up",
		"address add 192.0.2.1/24 dev late", "address add fe80::1/64 dev late nodad")
	for _, v := range []*vehicle{v, alone} {
		v.await("the faults to clear", func() bool { return !v.shows("sip-listen") && len(v.cab.peek().Hearing) == 0 })
		v.addAnn(v.shared.SIP.Listen[0])
		v.talk(v.cab, v.ann)
	}
}

func TestFullDiskIsAFaultWhileTalkAndEmergenciesWork(t *testing.T) {
	if !nettest.InNamespaces(t) {
		return
	}
	dir := t.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=256k"); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(dir, syscall.MNT_DETACH) })
	if os.WriteFile(dir+"/filler", make([]byte, 1<<20), 0o600) == nil {
		t.Fatal("the disk did not fill")
	}
	v := startVehicle(t, vehicleSettings(settings.Prearranged, "udp://127.0.0.1:0"), dir)
	v.addAnn(v.Endpoints()[0])
	v.talk(v.cab, v.ann)
	v.cab.Press(hal.Emergency)
	v.await("the alert", func() bool { return len(v.ann.peek().Groups[0].Alerts) > 0 })
	v.await("the faults", func() bool { return v.shows("storage:gateway") && v.shows("storage:cab") })
	v.must(os.Remove(dir + "/filler"))
	v.await("the faults to clear", func() bool { return !v.shows("storage") })
}
