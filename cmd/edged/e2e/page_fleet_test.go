package e2e

import (
	"testing"

	"edged/cmd/edged/e2e/internal/browser"
)

func pageShowsBundles(t *testing.T, b *browser.Browser) {
	d := newDepot(t)
	replayed := d.build(d.broker.URL)
	d.Run()
	page := signIn(t, b, d.Gateway, d.WiFi().URL)
	page.Shows("#heading", "Local file")

	d.publish(d.build(d.broker.URL))
	page.Shows("#heading", "Serial 2")
	page.Shows("#gateway", "Serial 2, from MQTT")
	page.Shows("#groups", "tac-2")

	d.PutBundle(replayed)
	page.Shows("#heading", "Change refused", "Serial 2")
	page.Shows("#faults", "A change of configuration was refused", "Bundle 1, by api: it is not newer than serial 2")
	fitsEveryScreen(t, page)
	photograph(page, "refused")

	d.PutBundle(d.build(d.broker.URL))
	page.Shows("#heading", "Serial 3")
	page.Await(`"<" + document.body.innerText.includes("hange refused")`, "<false")
}
