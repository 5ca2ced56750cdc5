package signalling

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"edged/engine/settings"
)

func TestGuessingIsSlowedBySourceAndLocksNobodyOut(t *testing.T) {
	p, challenges := challenged(t)
	count := 0
	try := func(from, name, password string) *Message {
		count++
		p.flow.Remote = netip.MustParseAddrPort(from)
		p.sendSigned(challenges[0], name, password, count)
		defer func() { p.inbox = nil }()
		return p.inbox[0]
	}
	equal(t, try("192.0.2.2:1", "ann", passwords[ann]).status, 200)
	for range guessRate.Burst {
		equal(t, try("192.0.2.2:2", "ann", "guess").status, 403)
	}
	has(t, try("192.0.2.2:2", "ann", passwords[ann]), "503", "Retry-After: 5", "failed log-ins")
	equal(t, try("192.0.2.2:3", "ann", passwords[ann]).status, 200)

	judged := 0
	for port := range 500 {
		if try(fmt.Sprint("192.0.2.2:", 1000+port), "ann", "guess").status == 403 {
			judged++
		}
	}
	equal(t, judged, hostGuessRate.Burst-guessRate.Burst)
	equal(t, try("192.0.2.2:1", "ann", passwords[ann]).status, 200)
	equal(t, try("192.0.2.2:4", "bob", passwords[bob]).status, 200)
	equal(t, try("192.0.2.3:1", "ann", passwords[ann]).status, 200)
	p.wait(guessRate.Interval)
	equal(t, try("192.0.2.2:2", "ann", passwords[ann]).status, 200)
}

func TestAMadeUpNonceTellsNothingOfThePassword(t *testing.T) {
	p, challenges := challenged(t)
	challenges[0].Nonce = "made-up"
	for _, password := range []string{passwords[ann], "guess"} {
		p.sendSigned(challenges[0], "ann", password, 1)
		has(t, p.got("401"), "stale=true")
	}
}

func TestDigestsStandForAPasswordAndAreNotOne(t *testing.T) {
	stored := settings.DigestsOf("open", domain, "sesame")
	p, challenges := challenged(t, func(c *Config) {
		c.Server.Digests = func(settings.ID) settings.Digests { return stored }
	})
	for i, c := range challenges {
		for _, wrong := range []string{"", stored.MD5, stored.SHA256} {
			p.sendSigned(c, "open", wrong, i+1)
			p.got("403")
		}
		p.sendSigned(c, "open", "sesame", i+1)
		p.got("200")
	}
}

func TestAnsweredRequestsHoldBoundedMemoryAndNoneIsRefused(t *testing.T) {
	p := facingServer(t)
	for range 400 {
		p.newLeg().send("MESSAGE", withBody(textType, strings.Repeat("x", 40000)))
		p.got("200")
	}
	if held := len(p.stack.servers); held < 100 || held*80000 > maxAnswered {
		t.Errorf("%d transactions are held", held)
	}
	p.leaksNothing()
	equal(t, p.stack.answered.size, 0)
}

func TestOneUsersSubscriptionsLeaveRoomForAnothers(t *testing.T) {
	p := facingServer(t)
	for range maxUserSubscriptions {
		p.newLeg().send("SUBSCRIBE", "Event: presence", "Expires: 60")
		p.reply(p.got("200", "NOTIFY"), 200)
	}
	p.newLeg().send("SUBSCRIBE", "Event: presence")
	has(t, p.got("503"), "too many subscriptions", "Retry-After: 30")
	p.user = bob
	p.newLeg().send("SUBSCRIBE", "Event: presence")
	p.reply(p.got("200", "NOTIFY"), 200)
	p.wait(time.Second)
}

func TestABodyHasALimitedNumberOfParts(t *testing.T) {
	p := facingServer(t)
	for parts, want := range map[int]string{maxParts: "200", maxParts + 1: "400"} {
		p.newLeg().send("MESSAGE", withBody(mixedType+";boundary=b", strings.Repeat("--b\r\n\r\nx\r\n", parts)+"--b--\r\n"))
		p.got(want)
	}
}

func TestOnlyAConfiguredProxyHidesAUsersHost(t *testing.T) {
	for _, proxies := range [][]netip.Addr{nil, {clientAddress.Addr()}} {
		p := facingServer(t, func(c *Config) { c.Server.Proxies = proxies })
		p.newLeg().send("REGISTER", "Path: <sip:192.0.2.2;lr>", "Record-Route: <sip:192.0.2.2;lr>")
		p.got("200")
		equal(t, p.request.Source.ViaProxy, proxies != nil)
		equal(t, p.request.Bindings[0].Target.ViaProxy, proxies != nil)
	}
}
