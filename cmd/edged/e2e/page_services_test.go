package e2e

import (
	"testing"

	"edged/cmd/edged/e2e/internal/browser"
	"edged/cmd/edged/e2e/internal/rig"
)

func pageUsesTheServices(t *testing.T, b *browser.Browser) {
	g := rig.Start(t, crew()+withCab+"aliases: [{id: chief, users: [medic]}]\n")
	g.SIPp(rig.Party{User: "bob"}).Play(answersAndStays)
	page := signIn(t, b, g, g.WiFi().URL)

	page.Shows("#services", "chief: nobody")
	page.Click(`#services [data-key^="sip:chief"] button`)
	page.Shows("#services", "chief: medic")

	page.Click("#dial")
	page.Shows("#dialog", "Full duplex")
	page.Type("bob\r")
	page.Shows("#private", "The cab and bob", "Connected")
	fitsEveryScreen(t, page)
	page.Click("#hang-up")
	page.Shows("#services", "the crew hung up")
	page.Close()
	t.Run("at a station", func(t *testing.T) { pageOfAStationUsesTheServices(t, b) })
}
