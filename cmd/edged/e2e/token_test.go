package e2e

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

var base64URL = base64.RawURLEncoding.EncodeToString

// issuer is the key of an identity server.
type issuer ed25519.PrivateKey

func newIssuer(seed string) issuer {
	return issuer(ed25519.NewKeyFromSeed([]byte(strings.Repeat(seed, 32))))
}

func (i issuer) keySet() string {
	return fmt.Sprintf(`{"keys":[{"kty":"OKP","crv":"Ed25519","x":%q}]}`, base64URL(i[ed25519.SeedSize:]))
}

func (i issuer) token(user string, life time.Duration) string {
	claims := fmt.Appendf(nil, `{"iss":"idms","mcptt_id":%q,"exp":%d}`, handheld.URI(user), time.Now().Add(life).Unix())
	text := base64URL([]byte(`{"alg":"EdDSA"}`)) + "." + base64URL(claims)
	return text + "." + base64URL(ed25519.Sign(ed25519.PrivateKey(i), []byte(text)))
}

// showToken registers with no password.
func showToken(h *handheld.Handheld, token string) *handheld.Message {
	request := h.Registration()
	request.Parts[0] = handheld.Info(`<mcptt-access-token type="Normal"><mcpttString>` + token + "</mcpttString></mcptt-access-token>")
	return h.Exchange(h.Draft(request))
}

func TestOnlyAGoodTokenInsideTLSProvesAUser(t *testing.T) {
	t.Parallel()
	idms := newIssuer("a")
	g := rig.NewSecure(t, crew()+"tokens: {issuer: idms, keys: keys.json}\n")
	must(t, os.WriteFile(filepath.Join(g.Dir, "keys.json"), []byte(idms.keySet()), 0o600))
	g.Run()
	good, forged, forger := idms.token("ann", time.Hour), newIssuer("b").token("ann", time.Hour), g.Handheld(g.OverTLS("ann", ""))
	equal(t, "a token outside TLS", showToken(g.Handheld(as("ann")), good).Status(), 401)
	equal(t, "an expired token", showToken(forger, idms.token("ann", -time.Hour)).Status(), 401)
	equal(t, "a token for another user", showToken(g.Handheld(g.OverTLS("ann", "")), idms.token("bob", time.Hour)).Status(), 403)
	equal(t, "a forged token", showToken(forger, forged).Status(), 401)
	rig.Eventually(t, "the forger to be slowed", func() bool { return showToken(forger, forged).Status() == 503 })
	equal(t, "ann's devices", len(g.Status().Users[0].Devices), 0)

	options := g.OverTLS("ann", handheld.GCM)
	options.Password = "not known"
	ann, bob := g.Handheld(options), g.Register(as("bob"))
	equal(t, "a good token", showToken(ann, good).Status(), 200)
	ann.Call(scene)
	says(t, bob.Invited().Setup, "mcptt-calling-user-id", handheld.URI("ann"))
	_, signature, _ := strings.Cut(good[strings.Index(good, ".")+1:], ".")
	for where, text := range g.StopAndTell() {
		for _, secret := range append(ann.Media.Keys(), signature, "PRIVATE KEY") {
			if strings.Contains(text, secret) {
				t.Errorf("%s has %q", where, secret)
			}
		}
	}
}

func TestFetchedTokenKeysFollowTheIssuerAndOutlastTheBackhaul(t *testing.T) {
	t.Parallel()
	first, second := newIssuer("a"), newIssuer("b")
	var published atomic.Value
	published.Store(first.keySet())
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, published.Load()) }))
	defer server.Close()
	authority := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	g := rig.StartSecure(t, crew()+fmt.Sprintf("tokens: {issuer: idms, keys_url: '%s/keys', ca: %q}\n", server.URL, authority))
	takes := func(i issuer) bool {
		return showToken(g.Handheld(g.OverTLS("ann", "")), i.token("ann", time.Hour)).Status() == 200
	}
	rig.Eventually(t, "the keys in the cache", func() bool {
		_, err := os.Stat(filepath.Join(g.StateDir, "token-keys.json"))
		return err == nil
	})
	equal(t, "the first key counts", takes(first), true)
	published.Store(second.keySet())
	rig.Eventually(t, "the new key to count", func() bool { return takes(second) })
	equal(t, "the withdrawn key counts", takes(first), false)

	restartWithout := func(cause string) {
		t.Helper()
		g.Stop()
		g.Run()
		g.Await("the fault of "+cause, func(s report.Snapshot) bool {
			return slices.ContainsFunc(s.Faults, func(f report.Fault) bool { return f.Code == "token-keys" && strings.Contains(f.Message, cause) })
		})
	}
	published.Store("<html>Log in to the depot's Wi-Fi</html>")
	restartWithout("no JWKS document")
	equal(t, "the cached key counts after a bad answer", takes(second), true)
	server.Close()
	restartWithout("cached ones stay in use")
	equal(t, "the cached key counts with no server", takes(second), true)
}

func TestTokenKeysFromAServerThatIsNotTrustedDoNotCount(t *testing.T) {
	t.Parallel()
	idms := newIssuer("a")
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, idms.keySet()) }))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	g := rig.StartSecure(t, crew()+"tokens: {issuer: idms, keys_url: '"+server.URL+"'}\n")
	g.Await("the fault", func(s report.Snapshot) bool {
		return len(s.Faults) == 1 && strings.Contains(s.Faults[0].Message, "unknown authority")
	})
	ann := g.Handheld(g.OverTLS("ann", ""))
	equal(t, "the token", showToken(ann, idms.token("ann", time.Hour)).Status(), 401)
	ann.Register()
}
