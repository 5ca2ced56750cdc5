package status

import (
	"strings"
	"testing"

	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

func TestBusyGatewayInWords(t *testing.T) {
	id := func(name string) settings.ID { return settings.NewID(name, "example.org") }
	ids := func(names ...settings.ID) []settings.ID { return names }
	cab, ann, bob, crew, staging := id("cab"), id("ann"), id("bob"), id("crew"), id("staging")
	snapshot := report.Snapshot{
		Gateway: "engine-7", Domain: "example.org", Listening: []string{"udp://127.0.0.1:5060"},
		Faults: []report.Fault{{Code: "audio", Message: "the card is gone", Remedy: "Plug it in."}},
		Users: []report.User{
			{ID: ann, Name: "Ann", Devices: []report.Device{{Contact: "sip:\x1b[2J\t", Affiliated: ids(crew)}, {Contact: "sip:b"}}},
			{ID: bob},
		},
		Groups: []report.Group{
			{
				ID: crew, Type: settings.Prearranged, Urgency: report.Emergency, RaisedBy: ids(ann),
				Alerts: []report.Alert{
					{User: ann, AgeSeconds: 9, Position: &report.Position{Latitude: -33.5, Longitude: 151.25, AgeSeconds: 4}, ReceivedBy: ids(cab)},
					{User: "sip:medic@county.org", AgeSeconds: 7500},
				},
				Call: &report.Call{Initiator: cab, Participants: ids(cab, ann), Missing: ids(bob), Talkers: ids(ann), Queue: ids(cab)},
			},
			{ID: staging, Type: settings.Chat, Urgency: report.Routine},
		},
		Cab: &report.Cab{
			User: cab, Group: staging, TalkGroup: crew, Scan: ids(crew), Volume: 8, Talk: report.Queued, QueuePosition: 1,
			HearingGroup: crew, Hearing: ids(ann), Emergency: report.CabEmergency{MEA: report.NoAlert},
			Lamps: map[hal.LampName]report.Pattern{hal.ReadyLamp: report.Off, hal.EmergencyLamp: report.FastFlash},
			Groups: []report.CabGroup{{
				ID: crew, Affiliated: true, LocalOnly: true, InCall: true, Missing: ids(bob), Alerts: ids(ann),
				MEG: report.InProgress, MEGC: report.EmergencyCapable, MIG: report.NoPeril, MIGC: report.PerilCapable,
			}},
		},
	}
	const want = `engine-7 (example.org) is NOT READY, on udp://127.0.0.1:5060

Emergencies
  crew  EMERGENCY; raised by ann
  crew  ALERT from ann, raised 9 s ago; at -33.50000, 151.25000, 4 s ago; received by cab
  crew  ALERT from medic@county.org, raised 2 h 5 min ago; position unknown; received by NOBODY YET

Faults
  audio  the card is gone
         Remedy: Plug it in.

Cab cab
  state      queued; number 1 in the queue; hearing ann on crew; NOT READY
  selected   staging; a press goes to crew; scanning crew
  volume     8 of 10
  lamps      emergency fast-flash
  emergency  clear; MEA no-alert
  on crew    affiliated; LOCAL ONLY; in the call; went ahead without bob; alert from ann
             MEG in-progress, MEGC emergency-gc-capable
             MIG no-imminent-peril, MIGC imminent-peril-gc-capable

Groups
  crew     prearranged; call started by cab
           talking: ann
           queue: cab
           in the call: cab, ann
           MISSING: bob
  staging  chat; no call

Users
  ann (Ann)  on crew; at sip:\x1b[2J\t
             on no group; at sip:b
  bob        not registered
`
	var got strings.Builder
	if err := Print(&got, snapshot); err != nil || got.String() != want {
		t.Errorf("got %v\n%s\nwant\n%s", err, &got, want)
	}
}

func TestLinksAndMergesInWords(t *testing.T) {
	id := func(name string) settings.ID { return settings.NewID(name, "example.org") }
	up := report.Link{Up: true, Peer: "station", Group: id("all"), RoundTripMillis: 61.7, LossPercent: 4.9}
	stranded := up
	stranded.LocalOnly = true
	snapshot := report.Snapshot{
		Gateway: "engine-7", Domain: "example.org", Healthy: true, Listening: []string{"udp://[::]:5060"},
		Groups: []report.Group{
			{ID: id("a"), Type: settings.Chat, Link: &up, Linked: strings.Fields("p q r s t u v w x")},
			{ID: id("b"), Type: settings.Chat, Link: &report.Link{LocalOnly: true, Trouble: "no answer"}},
			{ID: id("c"), Type: settings.Chat, Link: &stranded},
			{ID: id("d"), Type: settings.Chat, MergedInto: id("t")},
			{ID: id("t"), Type: settings.Prearranged, Constituents: []report.Constituent{
				{Group: id("d"), Joined: true}, {Group: "sip:north@county.org", Trouble: "it refused"},
			}},
		},
	}
	const want = `engine-7 (example.org) is ready, on udp://[::]:5060

Links
  a  up to all on station; round trip 62 ms, loss 5%
     linked from 9: p, q, r, s, t, u, v, w
                    x
  b  LOCAL ONLY; down: no answer
  c  LOCAL ONLY; up to all on station; that gateway is cut off; round trip 62 ms, loss 5%

Merges
  t  d joined
     north@county.org not joined: it refused

Groups
  a  chat; no call
  b  chat; no call
  c  chat; no call
  d  chat; merged into t; no call
  t  prearranged; temporary; no call
`
	var got strings.Builder
	if err := Print(&got, snapshot); err != nil || got.String() != want {
		t.Errorf("got %v\n%s\nwant\n%s", err, &got, want)
	}
}
