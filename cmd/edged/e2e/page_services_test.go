package e2e

import (
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/browser"
	"edged/cmd/edged/e2e/internal/rig"
)

func pageUsesTheServices(t *testing.T, b *browser.Browser) {
	users := strings.Replace(crew(), "{id: medic,", "{id: medic, allow: [ambient-listening],", 1)
	g := rig.Start(t, users+"cab: {user: medic, ambient_listening: true}\naliases: [{id: chief, users: [medic]}]\n")
	g.SIPp(rig.Party{User: "bob"}).Play(answersAndStays)
	g.SIPp(rig.Party{User: "ann"}).Play(answersAndStays)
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

	page.Click("#dial")
	page.Shows("#dialog", "Listen to their microphone")
	page.Type("ann")
	page.Click("#dialog [value=listen]")
	page.Click("#dialog .primary")
	page.Shows("#services", "Ambient listening with ann")
	page.Shows("#private", "medic to ann", "listen · connected")
	page.Close()
	t.Run("at a station", func(t *testing.T) { pageOfAStationUsesTheServices(t, b) })
}
