package signalling

import (
	"strings"
	"testing"
	"time"

	"edged/engine/internal/signal"
	"edged/engine/settings"
)

func TestSessionIntervalIsGranted(t *testing.T) {
	for asked, want := range map[string]string{
		"Supported: timer":                                    "1800;refresher=uac",
		"Supported: timer|x: 120":                             "120;refresher=uac",
		"Supported: timer|Session-Expires: 120;Refresher=UAS": "120;refresher=uas",
		"Supported: timer|Session-Expires: 7200|Min-SE: 3600": "3600;refresher=uac",
		"Session-Expires: 10":                                 "90;refresher=uas",
	} {
		_, ok := facingServer(t).answered(strings.Split(asked, "|")...)
		equal(t, ok.get("Session-Expires"), want)
		equal(t, ok.lists("Require", "timer"), strings.Contains(asked, "timer"))
	}
	_, ok := facingClient(t).answered("Supported: timer", "Session-Expires: 1800")
	equal(t, ok.get("Session-Expires"), "1800;refresher=uas")
}

func TestShortIntervalIsRefusedAndRaised(t *testing.T) {
	p := facingServer(t)
	p.newLeg().send("INVITE", "Supported: timer", "Session-Expires: 89")
	has(t, p.got("422"), "Min-SE: 90")

	p = facingClient(t)
	_, invite := p.invited()
	p.reply(invite, 422, "Min-SE: 3600")
	invite = p.got("ACK", "INVITE")
	has(t, invite, "Session-Expires: 3600", "Min-SE: 3600")
	p.reply(invite, 422, "Min-SE: 3600")
	p.heard("responded 422")
}

func TestSessionWithoutRefreshExpires(t *testing.T) {
	p := facingServer(t)
	l := p.call("Supported: timer", "Session-Expires: 120")
	p.wait(time.Minute)
	l.send("UPDATE", "Supported: timer", "Session-Expires: 120")
	p.wait(88*time.Second - 1)
	p.got("200")
	p.wait(1)
	p.got("BYE")
	p.heard("modified UPDATE", "vanished")
}

func TestWeRefreshForAPeerWithoutTimers(t *testing.T) {
	p := facingServer(t)
	p.called("Allow: INVITE, UPDATE")
	p.wait(15 * time.Minute)
	update := p.got("UPDATE")
	has(t, update, "Session-Expires: 1800;refresher=uac", "!v=0")
	p.reply(update, 405)
	invite := p.got("INVITE")
	equal(t, portOf(mediaOf(t, invite).Media), 5000)
	p.reply(invite, 200, withSDP(4010))
	p.heard("renegotiated 4010")
	p.wait(15 * time.Minute)
	p.reply(p.got("ACK", "INVITE"), 488)
	p.wait(15 * time.Minute)
	p.reply(p.got("ACK", "INVITE"), 503)
	p.wait(450 * time.Second)
	p.got("ACK", "INVITE")
	p.heard()
	p.leaksNothing()
	p.heard("vanished")
}

func TestTwoStacksKeepASessionForHours(t *testing.T) {
	p := newPair(t)
	p.call()
	p.wait(2 * time.Hour)
	p.server.heard(times(7, "modified UPDATE", "modified UPDATE")...)
	p.client.heard()
}

func TestNoTimerUnlessAsked(t *testing.T) {
	p := newPair(t, func(c *Config) { c.SessionInterval = settings.Never })
	p.call()
	p.wait(signal.Forever)
	p.carried()
}
