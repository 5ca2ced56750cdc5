package saved

import (
	"net/netip"
	"os"
	"reflect"
	"testing"
	"time"

	"edged/engine/internal/store"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

const (
	ann  settings.ID = "sip:ann@example.org"
	bob  settings.ID = "sip:bob@example.org"
	fire settings.ID = "sip:fire@example.org"
)

var position = &Position{Latitude: -33.9, Longitude: -70.6, AgeSeconds: 12}

// The files in testdata/v1 stand for what is on vehicles' flash. Never change them.
func checkOpens[T any](t *testing.T, name string, want T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/v1")); err != nil {
		t.Fatal(err)
	}
	file, loaded := store.Open[T](dir, name, Version, func(err error) {
		if err != nil {
			t.Error(err)
		}
	})
	file.Close()
	if !reflect.DeepEqual(loaded.Value, want) {
		t.Errorf("got %+v\nwant %+v", loaded.Value, want)
	}
}

func TestGatewayOfVersion1OpensWhole(t *testing.T) {
	checkOpens(t, "gateway.json", Gateway{
		Devices: []Device{{
			User: ann, Contact: "sip:ann@10.0.0.7:5062", Instance: "urn:example:instance", ClientID: "urn:example:client",
			Transport: settings.TCP, Local: netip.MustParseAddrPort("192.0.2.1:5060"), Remote: netip.MustParseAddrPort("[2001:db8::7]:40112"),
			BehindNAT: true, Route: []string{"<sip:proxy.example.org;lr>"},
			LifetimeSeconds: 600, ManualAnswer: true, Affiliated: []settings.ID{fire},
		}},
		Groups: []Group{{ID: fire, EmergencyBy: []settings.ID{ann, bob}, Alerts: []Alert{{User: ann, Position: position}, {User: bob}}}},
	})
}

func TestCabOfVersion1OpensWhole(t *testing.T) {
	checkOpens(t, "cab.json", Cab{
		Emergency: &Emergency{User: ann, Group: fire, Call: true, Alert: true, Cancelling: true, ReceivedBy: bob, Position: position},
	})
}

func TestServicesOfVersion1OpenWhole(t *testing.T) {
	const chief, pump = settings.ID("sip:chief@example.org"), settings.ID("sip:pump@example.org")
	checkOpens(t, "gateway-aliases.json", Gateway{
		Aliases: map[settings.ID]settings.ID{chief: ann}, LeasedAliases: []settings.ID{chief},
		AliasClaims: []AliasClaim{{Alias: pump, User: bob, Peer: "station"}},
	})
	checkOpens(t, "cab-services.json", Cab{
		CallBacks: []CallBack{{From: bob, Urgency: "high", Time: "2030-01-02T03:04:05"}}, HoldsAlias: true,
		PrivateEmergency: &PrivateEmergency{User: ann, To: []settings.ID{chief}, ToAlias: true},
	})
}

func TestPositionAgesWhileThePowerIsOff(t *testing.T) {
	want := Position{Latitude: -33.9, Longitude: -70.6, AgeSeconds: 72}
	if got := PositionOf(position.Location(time.Minute)); got == nil || *got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if PositionOf(nil) != nil || PositionOf(&body.Location{}) != nil || (*Position)(nil).Location(time.Minute) != nil {
		t.Error("a position came from nowhere")
	}
}
