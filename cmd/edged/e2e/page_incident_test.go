package e2e

import (
	"flag"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/browser"
	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

var screenshots = flag.String("screenshots", "", "a folder for pictures of the page")

const linkSecret = "the-secret-of-the-link"

func incidentStation() string {
	return fmt.Sprintf(`gateway: {name: station, domain: %s}
peers: [{name: medic-4, secret: %s, mutual_aid: untrusted}]
users: [{id: dispatch, password: %s, affiliate: [county]}]
groups: [{id: county, name: County dispatch, members: [dispatch]}]
`, handheld.Domain, linkSecret, rig.Password("dispatch"))
}

func incidentVehicle(station *rig.Gateway, position string) string {
	users := strings.NewReplacer("id: ann,", "id: ann, name: Ann,", "id: bob,", "id: bob, name: Bob,",
		"id: driver,", "id: driver, name: Driver,", "id: medic,", "id: medic, name: Medic 4,")
	return users.Replace(crew("name: Scene", "max_talk_time: 10m", "links: [{peer: station, group: county}]")) + fmt.Sprintf(`  - {id: staging, name: Staging, type: chat, members: [ann, driver, medic]}
gateway: {name: medic-4, domain: %s}
peers: [{name: station, address: "udp://%v", secret: %s}]
cab: {user: medic, group: scene, groups: [scene, staging]}
position: {source: %q}
floor: {end_of_media: 6s}
emergency: {hold: 50ms, open_microphone: 0s}
`, handheld.Domain, station.SIP(rig.IPv4), linkSecret, position)
}

func pageShowsAnIncident(t *testing.T, b *browser.Browser) {
	station := rig.Start(t, incidentStation())
	station.Register(as("dispatch"))
	position, stopGPS := rig.GPSD(t, 48.1173, -11.5167)
	g := rig.Start(t, incidentVehicle(station, position))
	ann, bob, driver := g.Register(as("ann")), g.Register(as("bob")), g.Register(as("driver"))
	page := signIn(t, b, g, g.WiFi().URL)
	page.Shows("#links", "To county on station", "Round trip", "Loss")
	page.Await(`document.querySelectorAll(".plot .line").length`, "2")
	page.Shows("#gateway", "From the local file", "48.11730° N")
	stopGPS()
	page.Shows("#faults", "There is no position fix", "Check the antenna")
	if *screenshots != "" {
		time.Sleep(45 * time.Second) // for the plot to fill
	}

	ann.Call(scene)
	g.Await("everyone", func(s report.Snapshot) bool { return len(s.Groups[0].Call.Participants) >= 4 })
	ann.Media.TakeFloor()
	keepTalking(t, ann.Media)
	for _, waiting := range []*handheld.Handheld{bob, driver} {
		waiting.Media.Send(handheld.FloorRequest)
		waiting.Media.Await(handheld.QueueInfo)
	}
	page.Shows("#groups", "Ann talking", "Queued 1 Bob 2 Driver")
	page.Shows("#journal", "Floor granted Ann on Scene")
	photograph(page, "call")

	g.Press("emergency")
	page.Shows("#alarms", "EMERGENCY Medic 4 on Scene", "48.11730° N, 11.5167", "Received by")
	page.Await("document.title", "EMERGENCY")
	fitsEveryScreen(t, page)
	photograph(page, "emergency")

	check := exec.CommandContext(t.Context(), "promtool", "check", "metrics")
	check.Stdin = strings.NewReader(g.Get("/metrics"))
	if output, err := check.CombinedOutput(); err != nil {
		t.Errorf("promtool: %v\n%s", err, output)
	}

	dispatch := signIn(t, b, station, station.WiFi().URL)
	dispatch.Shows("#links", "1 vehicle linked medic-4")
	dispatch.Shows("#alarms", "medic on County dispatch", "48.11730° N")
	photograph(dispatch, "station")
	dispatch.Click("[aria-label=Silence]")
	dispatch.Await(`["button", "h2"].map(part => document.querySelectorAll(".alarm " + part).length)`, "0,1")
	dispatch.Close()

	station.Stop()
	page.Shows("#heading", "Local only")
	page.Shows("#links", "Down")
	photograph(page, "cut-off")
}

func photograph(page *browser.Page, scene string) {
	if *screenshots == "" {
		return
	}
	for _, theme := range []string{"day", "night"} {
		page.Eval(fmt.Sprintf("document.documentElement.dataset.theme = %q", theme))
		for name, screen := range map[string]browser.Screen{
			"tablet": browser.Tablet, "upright": browser.Upright, "phone": browser.Phone, "long": {Width: browser.Phone.Width, Height: 2600},
		} {
			page.Resize(screen)
			page.Screenshot(filepath.Join(*screenshots, scene+"-"+name+"-"+theme+".png"))
		}
	}
	page.Resize(browser.Tablet)
}
