package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/browser"
	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

// stationAndVehicle links a vehicle to a station that has no cab. The vehicle is
// parked in the station's area "yard".
func stationAndVehicle(t *testing.T) (station, vehicle *rig.Gateway) {
	station = rig.New(t, fmt.Sprintf(`gateway: {name: station, domain: %s}
peers: [{name: medic-4, secret: %s, mutual_aid: untrusted}]
users: [{id: dispatch, password: %s, allow: [remote-call]}]
groups: [{id: county, members: [dispatch]}]
aliases: [{id: commander, users: [dispatch, medic], take_over: true}]
areas: [{name: yard, file: yard.geojson, group: county}]
`, handheld.Domain, linkSecret, rig.Password("dispatch")))
	const yard = `{"type": "Polygon", "coordinates": [[[13, 52], [14, 52], [14, 53], [13, 53], [13, 52]]]}`
	must(t, os.WriteFile(filepath.Join(station.Dir, "yard.geojson"), []byte(yard), 0o600))
	station.Run()
	position, _ := rig.GPSD(t, 52.5, 13.4)
	vehicle = rig.Start(t, crew("links: [{peer: station, group: county}]")+fmt.Sprintf(`  - {id: staging, type: chat, members: [medic]}
gateway: {name: medic-4, domain: %s}
peers: [{name: station, address: "udp://%v", secret: %s, allow: [select-group, remote-call, locate, track]}]
cab: {user: medic, group: staging}
position: {source: %q}
location: {interval: 1s}
`, handheld.Domain, station.SIP(rig.IPv4), linkSecret, position))
	vehicle.Await("the link and the area", func(s report.Snapshot) bool {
		return s.Groups[0].Link.Up && slices.Contains(s.Cab.Services.AreaGroups, id("scene"))
	})
	return station, vehicle
}

func fails(t *testing.T, g *rig.Gateway, cause string, args ...string) {
	t.Helper()
	if output, err := g.TryEdged(args...); err == nil || !strings.Contains(output, cause) {
		t.Errorf("%v gave %q and %v, want a failure with %q", args, output, err, cause)
	}
}

// statusHas waits for edged status to print text, which may be news from another gateway.
func statusHas(t *testing.T, g *rig.Gateway, text string) {
	t.Helper()
	rig.Eventually(t, "edged status to print "+text, func() bool {
		return strings.Contains(strings.Join(strings.Fields(g.Edged("status")), " "), text)
	})
}

func TestAStationWithNoCabUsesTheServicesAcrossALink(t *testing.T) {
	t.Parallel()
	station, vehicle := stationAndVehicle(t)
	dispatch := station.Register(as("dispatch"))
	statusHas(t, station, "in yard")
	if place := station.Edged("locate", "medic"); !strings.Contains(place, " 52.") {
		t.Errorf("it was located at %s", place)
	}

	equal(t, "select-group", station.Edged("ask", "select-group", "medic", "county"), "success")
	equal(t, "the cab's group", vehicle.Status().Cab.Group, id("scene"))
	equal(t, "group-call", station.Edged("ask", "group-call", "medic", "county", "--quietly"), "success")
	call := vehicle.Await("the call", func(s report.Snapshot) bool { return !noCall(s) }).Groups[0].Call
	equal(t, "the call's initiator", call.Initiator, id("medic"))
	fails(t, station, "needs a user to ask for", "ask", "call-back", "medic")
	fails(t, station, "155", "ask", "select-group", "medic", "county", "--as", "dispatch")
	equal(t, "call-back", station.Edged("ask", "call-back", "medic", "--as", "dispatch", "--urgency", "low"), "success")
	statusHas(t, vehicle, "dispatch; low urgency")
	equal(t, "cancel-call-back", station.Edged("ask", "cancel-call-back", "medic", "--as", "dispatch"), "success")
	equal(t, "call-backs", len(vehicle.Status().Cab.Services.CallBacks), 0)

	fails(t, station, "--as", "alias", "commander")
	equal(t, "alias", station.Edged("alias", "commander", "--as", "dispatch"), "success")
	fails(t, vehicle, "can be taken over", "alias", "commander")
	equal(t, "take-over", vehicle.Edged("alias", "commander", "--take-over"), "success")
	statusHas(t, station, "commander medic")

	equal(t, "private-call", station.Edged("ask", "private-call", "medic", "--as", "dispatch"), "success")
	says(t, dispatch.Invited().Setup, "mcptt-calling-user-id", handheld.URI("medic"), "functional-alias-URI", handheld.URI("commander"))
	station.Edged("hang-up", station.Status().PrivateCalls[0].ID)
	says(t, dispatch.AwaitRequest("BYE"), "release-reason", "administrator-action")
}

func TestAnEmergencyPrivateCallOutlivesAKill(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew()+withCab)
	fails(t, g, "keeps trying", "call", "bob", "--emergency")
	statusHas(t, g, "EMERGENCY; still trying bob")
	g.Kill()
	g.Run()
	called := g.SIPp(rig.Party{User: "bob"}).Play(answersAndStays)
	says(t, called.Got("INVITE"), "session-type", "private", "emergency-ind", "true")
	g.Await("the call", func(s report.Snapshot) bool {
		return s.Cab.Services.Call != nil && s.Cab.Services.Call.MEPC == report.EmergencyGranted
	})
	g.Edged("hang-up")
	called.Wait()
}

func pageOfAStationUsesTheServices(t *testing.T, b *browser.Browser) {
	station, vehicle := stationAndVehicle(t)
	station.Register(as("dispatch"))
	url := station.WiFi().URL
	page := b.Open(t, url)
	page.Shows("#sign-in", "Token")
	page.Type(station.Token() + "\r")
	page.Shows("#services", "commander: nobody", "medic 52.", "in yard")
	fill := func(button, heading string, fields ...string) {
		page.Click(button)
		page.Shows("#dialog", heading)
		for field := range slices.Chunk(fields, 2) {
			page.Click("#dialog [name=" + field[0] + "]")
			page.Type(field[1])
		}
		page.Type("\r")
		page.Await(`document.getElementById("dialog").open`, "false")
	}
	fill("#alias", "Functional alias", "alias", "commander", "user", "dispatch")
	page.Shows("#services", "commander: dispatch")
	fill("#ask", "Ask another", "to", "medic", "as", "dispatch")
	page.Shows("body", "for medic: success")
	fill("#locate", "Locate a user", "user", "medic")
	page.Shows("body", "medic was at 52.")
	page.Close()

	page = signIn(t, b, vehicle, vehicle.WiFi().URL)
	page.Shows("#services", "dispatch asks for a call: normal urgency", "The cab is in the area of scene")
	fill("#ask", "Ask another", "to", "bob")
	page.Shows("#services", "for bob: fail")
	fails(t, vehicle, "keeps trying", "call", "bob", "--emergency")
	page.Shows("#services", "Still trying bob")
	page.Click(`#services [data-key=redial] button`)
	vehicle.Await("the crew to give up", func(s report.Snapshot) bool { return s.Cab.Services.Redialling == nil })
}
