package signalling

import (
	"crypto"
	"crypto/ed25519"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

func withInfo(info body.Info) string { return withBody(body.InfoType, string(info.Marshal())) }

func TestOnlyTheCoreAssertsAnIdentityOrRegistersAnother(t *testing.T) {
	p := facingServer(t, func(c *Config) {
		c.Settings = &settings.Gateway{SIP: settings.SIP{Core: []netip.Addr{clientAddress.Addr()}}}
	})
	p.user = ""
	try := func(want string) {
		p.newLeg().send("MESSAGE", "P-Asserted-Identity: <tel:+15550100>, <sip:bob@example.org>")
		p.got(want)
		equal(t, p.request.User, bob)
		p.newLeg().send("REGISTER", "From: <sip:core.example.org>;tag=1", "To: <sip:bob@example.org>", withBody("message/sip", "REGISTER"))
		p.got(want)
		equal(t, p.request.User, bob)
	}
	try("200")
	equal(t, p.request.Bindings[0].Target.URI, string(bob))
	p.newLeg().send("MESSAGE", "P-Asserted-Identity: <sip:nobody@example.org>")
	p.got("401")
	p.flow.Remote = netip.MustParseAddrPort("192.0.2.66:5062")
	try("401")
}

func TestAnAccessTokenProvesItsConnectionUntilItExpires(t *testing.T) {
	key, other := ed25519.NewKeyFromSeed(make([]byte, 32)), ed25519.NewKeyFromSeed([]byte(strings.Repeat("x", 32)))
	now := time.Unix(2e9, 0)
	p := facingServer(t, func(c *Config) {
		c.Settings, c.Now = &settings.Gateway{Tokens: settings.Tokens{Issuer: "idms", Keys: []crypto.PublicKey{key.Public()}}}, func() time.Time { return now }
	})
	p.user, p.flow.Transport = "", settings.TLS
	token := func(method jwt.SigningMethod, key any, issuer string, life time.Duration) string {
		text, err := jwt.NewWithClaims(method, jwt.MapClaims{"iss": issuer, "mcptt_id": bob, "exp": now.Add(life).Unix()}).SignedString(key)
		equal(t, err, nil)
		return withInfo(body.Info{AccessToken: text})
	}
	send := func(connection uint64, want string, changes ...string) {
		t.Helper()
		m := mustParse(t, p.newLeg().text("MESSAGE", changes...))
		m.OnConnection(connection)
		p.deliver(m)
		p.got(want)
	}
	good := token(jwt.SigningMethodEdDSA, key, "idms", time.Hour)
	send(1, "401", token(jwt.SigningMethodEdDSA, other, "idms", time.Hour))
	send(1, "401", token(jwt.SigningMethodEdDSA, key, "another", time.Hour))
	send(1, "401", token(jwt.SigningMethodEdDSA, key, "idms", -time.Second))
	send(1, "401", token(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, "idms", time.Hour))
	send(0, "401", good)
	send(1, "200", good)
	send(1, "200")
	equal(t, p.request.User, bob)
	send(2, "401")
	p.wait(time.Hour)
	send(1, "401")
}

func TestInfoElementsAreEncryptedBothWays(t *testing.T) {
	keyed := &settings.Gateway{XMLKeys: []settings.XMLKey{{ID: 7, Key: [16]byte{7}, Users: []settings.ID{ann}}}}
	p := newPair(t, func(c *Config) { c.Settings = keyed })
	content := signal.Content{Info: &body.Info{RequestURI: fire, Emergency: body.True}}
	p.server.onRequest = func(signal.Request) signal.Response { return signal.Response{Status: signal.OK, Content: content} }
	p.client.stack.Send(service, signal.Request{Method: signal.Message, Content: content}, p.client.done)
	p.server.stack.Send(annDevice, signal.Request{Method: signal.Message, To: ann, Content: content}, nil)
	p.wait(time.Second)
	for _, got := range []body.Info{p.server.request.Params(), p.client.response.Params(), p.client.request.Params()} {
		equal(t, got.RequestURI == fire && got.Emergency == body.True, true)
	}
	for _, m := range p.wire {
		has(t, m, "!sip:fire@", "!mcpttBoolean")
	}

	p.server.stack.config.Settings = nil
	p.client.stack.Send(service, signal.Request{Method: signal.Message, Content: content}, p.client.done)
	p.wait(time.Second)
	equal(t, p.client.response.Status == signal.Forbidden && p.client.response.Warns(signal.Undecryptable), true)
}
