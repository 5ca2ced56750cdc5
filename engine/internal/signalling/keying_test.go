package signalling

import (
	"strings"
	"testing"

	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/sdp"
	"edged/engine/settings"
)

// lastGuard keeps the latest agreement.
type lastGuard struct{ route.Agreement }

func (g *lastGuard) NewGuard(func()) route.Guard { return g }
func (g *lastGuard) Set(a route.Agreement)       { g.Agreement = a }
func (g *lastGuard) Close()                      { g.Agreement = route.Agreement{} }

var farKey = sdp.Key{Tag: 2, Suite: sdp.CounterMode, Material: strings.Repeat("k", 30)}

func withKey(key sdp.Key) string {
	return withBody(sdpType, string(media(4000).Media.WithKeys([]sdp.Key{key}, true).Marshal()))
}

func overTLS(t *testing.T) (*peer, *lastGuard) {
	guard := new(lastGuard)
	p := facingServer(t, func(c *Config) { c.Guards = guard })
	p.flow.Transport, p.connected = settings.TLS, true
	return p, guard
}

func TestAProtectedSessionNeverGoesBackToClear(t *testing.T) {
	p, guard := overTLS(t)
	p.onInvite = func(s signal.Incoming) {
		equal(t, guard.Secrecy, route.Sealed)
		s.Respond(answer(5000))
	}
	l := p.newLeg()
	l.send("INVITE", withKey(farKey))
	accepted := p.got("200")
	has(t, accepted, "RTP/SAVP", "a=crypto:2 AES_CM_128_HMAC_SHA1_80 inline:", "transport=tls")
	l.stackTag = accepted.to.tag()
	l.send("ACK")
	agreed := guard.Agreement
	equal(t, agreed.Port == 5000 && agreed.Receive == farKey && agreed.Send.Material != farKey.Material, true)

	for _, offer := range []string{withSDP(4000), withKey(agreed.Send)} {
		l.send("UPDATE", offer)
		p.got("488")
	}
	p.flow.Transport = settings.TCP
	l.send("BYE")
	p.got("403")
	equal(t, guard.Agreement, agreed)

	p.flow.Transport, agreed.Receive.Material = settings.TLS, strings.Repeat("n", 30)
	l.send("UPDATE", withKey(agreed.Receive))
	p.got("200")
	equal(t, guard.Agreement, agreed)
}

func TestAnOfferFallsBackToClearOnlyIfItMay(t *testing.T) {
	for _, required := range []bool{false, true} {
		p, guard := overTLS(t)
		request := signal.Request{Method: signal.Invite}
		request.Media = sdp.Offer(sdp.Local{AudioPort: 5000, Protected: required}, sdp.FloorOptions{})
		p.stack.Invite(signal.Target{URI: annDevice.URI + ";transport=udp", Flow: p.flow}, request, p)
		invite := p.got("INVITE")
		has(t, invite, "AEAD_AES_128_GCM", "AES_CM_128_HMAC_SHA1_80")
		equal(t, p.lastFlow.Transport, settings.TLS)
		equal(t, strings.Contains(string(invite.body), "RTP/SAVP"), required)
		equal(t, guard.Secrecy, route.Awaited)
		p.reply(invite, 200, withSDP(4000))
		if !required {
			p.heard("responded 200 4000")
			equal(t, guard.Secrecy, route.Clear)
			continue
		}
		p.got("ACK", "BYE")
		p.stack.Invite(annDevice, request, p)
		p.got()
		p.heard("responded 488", "responded 488")
	}
}
