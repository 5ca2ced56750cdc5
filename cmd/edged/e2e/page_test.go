package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/browser"
	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

const ptt = "[data-hold=ptt]"

func signIn(t *testing.T, b *browser.Browser, g *rig.Gateway, url string) *browser.Page {
	t.Helper()
	page := b.Open(t, url)
	page.Shows("#sign-in", "Token")
	page.Type(g.Token() + "\r")
	page.Shows("#heading", "Ready")
	return page
}

func cabIs(talk report.TalkState) func(report.Snapshot) bool {
	return func(s report.Snapshot) bool { return s.Cab.Talk == talk }
}

// The parts share a Chromium, which is slow to start.
func TestPage(t *testing.T) {
	t.Parallel()
	b := browser.Start(t)
	for name, part := range map[string]func(*testing.T, *browser.Browser){
		"shows an incident":                 pageShowsAnIncident,
		"needs the token":                   pageNeedsTheToken,
		"works the cab, merges and splits":  pageWorksTheCab,
		"never leaves the PTT down":         pageNeverLeavesThePTTDown,
		"shows a serial and a refusal":      pageShowsBundles,
		"uses the services":                 pageUsesTheServices,
		"keeps names as text, in any width": pageKeepsNamesAsText,
	} {
		t.Run(name, func(t *testing.T) { part(t, b) })
	}
}

func pageNeedsTheToken(t *testing.T, b *browser.Browser) {
	g := rig.Start(t, crew()+"radios: [{user: driver, group: scene}]\n")
	page := b.Open(t, g.WiFi().URL)
	page.Shows("#sign-in", "Token")
	page.Type("wrong\r")
	page.Shows("#sign-in", "Refused: the token is not")
	photograph(page, "sign-in")
	page.Type(g.Token() + "\r")
	page.Shows("#groups", "scene")
	page.Shows("#radios", "driver On scene In service Quiet")
	equal(t, "buttons without a cab", page.Eval(`document.querySelectorAll("[data-hold]").length`), "0")

	page.Click("#theme")
	page.Reload()
	page.Shows("#groups", "scene")
	equal(t, "the theme after a reload", page.Eval("document.documentElement.dataset.theme"), "night")

	g.Stop()
	page.Shows("#connection", "No connection")
	page.Shows("#heading", "Unknown")
	g.Run()
	page.Shows("#journal", "Stopped")
	equal(t, "the warning once it is back", page.Eval(`document.querySelector("#connection").innerText`), "")

	page.Click("#sign-out")
	equal(t, "what is left of the status", page.Eval(`document.body.textContent.includes("scene")`), "false")
	page.Reload()
	page.Shows("#sign-in", "Token")
}

func pageWorksTheCab(t *testing.T, b *browser.Browser) {
	g := rig.Start(t, crew()+"  - {id: staging, members: [ann, medic]}\ncab: {user: medic, group: scene, groups: [scene, staging], volume: 5}\n"+shortHold)
	g.Register(as("ann"))
	page := signIn(t, b, g, g.WiFi().URL)

	page.Touch("[data-hold=emergency]")
	page.Shows("#alarms", "EMERGENCY medic on scene", "Received by ann")
	page.Lift()
	equal(t, "sirens for the cab's own emergency", page.Eval(`document.querySelectorAll("#alarms button").length`), "0")
	page.Touch("[data-hold=cancel]")
	page.Await(`"<" + document.title`, "<medic · edged")
	page.Lift()

	page.Eval(fmt.Sprintf(`fetch("api/v1/cab/call", {method: "POST", headers: {Authorization: "Bearer %s"}, body: '{"to": ["ann"], "emergency": true}'})`, g.Token()))
	page.Shows("#alarms", "EMERGENCY in the private call of medic, ann")
	page.Shows("#private", "The cab and ann")
	page.Click("#hang-up")
	page.Await(`"<" + document.title`, "<medic · edged")

	page.Click(fmt.Sprintf("#cab [data-key=%q]", id("staging")))
	page.Shows("#cab [aria-pressed=true]", "staging")
	page.Click("[aria-label=Louder]")
	g.Await("the volume", func(s report.Snapshot) bool { return s.Cab.Volume == 6 && s.Cab.Group == id("staging") })

	page.Click("#merge")
	page.Type(" \t\t\tincident\r")
	page.Shows("#dialog", "Not done: a merge needs two or more")
	photograph(page, "merge")
	page.Click(fmt.Sprintf("#dialog [value=%q]", id("staging")))
	page.Click("#dialog .primary")
	page.Shows("#groups", "incident", "scene joined", "staging joined")
	photograph(page, "merged")
	page.Click(".split")
	page.Shows("#dialog", "Split incident?")
	page.Click("#dialog .primary")
	g.Await("the split", func(s report.Snapshot) bool { return len(s.Groups) == 2 })
}

func pageNeverLeavesThePTTDown(t *testing.T, b *browser.Browser) {
	// Nothing else may end a burst while the test waits for the page to.
	g := rig.Start(t, crew("max_talk_time: 10m")+withCab)
	g.Register(as("ann"))
	wifi := g.WiFi()
	page := signIn(t, b, g, wifi.URL)
	burst := func(how string, press, end func()) {
		t.Helper()
		press()
		page.Shows(ptt, "Talking")
		equal(t, "the cab", g.Status().Cab.Talk, report.Talking)
		end()
		g.Await("a release by "+how, cabIs(report.NotTalking))
	}
	touch := func() { page.Touch(ptt) }
	idle := func() { page.Shows(ptt, "Hold to talk") }

	burst("the finger", touch, page.Lift)
	idle()
	for presses := 0; page.Eval("document.activeElement.dataset.hold") != "ptt"; presses++ {
		if page.Type("\t"); presses > 30 {
			t.Fatal("Tab does not reach the PTT")
		}
	}
	burst("the space bar", func() { page.Space(true) }, func() { page.Space(false) })
	idle()
	burst("closing the page", touch, page.Close)
	page = signIn(t, b, g, wifi.URL)
	burst("losing the network", touch, func() { wifi.Lost.Store(true) })
	page.Shows("#connection", "No connection")
	page.Shows(ptt, "Use the cab's own PTT")
	photograph(page, "lost")
}

func pageKeepsNamesAsText(t *testing.T, b *browser.Browser) {
	markup := "<img src=x><b>" + strings.Repeat("W", 50) + "</b>"
	g := rig.Start(t, strings.Replace(crew("name: '"+markup+"'"), "id: ann,", "id: ann, name: \"<i>Ann</i>\\u202e\",", 1)+withCab)
	ann := g.Register(as("ann"))
	page := signIn(t, b, g, g.WiFi().URL)
	ann.Call(handheld.Intent{Group: "scene", Talk: true})
	for _, place := range []string{"#groups", "#people", "#journal"} {
		page.Shows(place, "<i>Ann</i>\ufffd", markup)
	}
	equal(t, "elements made from names", page.Eval(`document.querySelectorAll("img, i").length`), "0")
	fitsEveryScreen(t, page)
}

// fitsEveryScreen requires no sideways scrolling, large targets, and the PTT in view.
func fitsEveryScreen(t *testing.T, page *browser.Page) {
	t.Helper()
	for _, screen := range []browser.Screen{{Width: 320, Height: 640}, browser.Phone, browser.Upright, browser.Tablet} {
		page.Resize(screen)
		equal(t, fmt.Sprint("what does not fit on ", screen), page.Eval(`[
			...[...document.querySelectorAll("html, #scroller, #board, #cab, #alarms")].filter(e => e.scrollWidth > e.clientWidth),
			...[...document.querySelectorAll("button")].filter(e => e.checkVisibility() && Math.min(e.offsetWidth, e.offsetHeight) < 56),
			...[...document.querySelectorAll("#keys button, .alarm h2")].filter(e => e.getBoundingClientRect().bottom > innerHeight),
		].map(e => e.id || e.outerHTML)`), "")
	}
}

func TestASupportBundleHasTheLiveStateAndNoSecret(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew()+withCab)
	g.Register(as("ann")).Call(scene)
	g.Await("the call", inCall("ann", "medic"))
	bundle := g.SupportBundle()
	for _, want := range []string{"msg=registered", `"participants"`, `edged_events_total{kind="call-started"} 1`, "MemTotal", "County EMS"} {
		if !strings.Contains(bundle, want) {
			t.Errorf("the bundle lacks %s", want)
		}
	}
	if slices.ContainsFunc([]string{g.Token(), rig.Password("")}, func(secret string) bool { return strings.Contains(bundle, secret) }) {
		t.Errorf("the bundle has a secret:\n%s", bundle)
	}
}
