package trust

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"edged/engine/settings"
)

var (
	encode     = base64.RawURLEncoding.EncodeToString
	edwardsKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	edwardsJWK = fmt.Sprintf(`{"kty":"OKP","crv":"Ed25519","x":%q}`, encode(edwardsKey.Public().(ed25519.PublicKey)))
)

func keySet(keys ...string) []byte { return []byte(`{"keys":[` + strings.Join(keys, ",") + "]}") }

func got[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func curveJWK(key *ecdsa.PrivateKey) string {
	point := got(key.PublicKey.Bytes())[1:]
	return fmt.Sprintf(`{"kty":"EC","crv":%q,"x":%q,"y":%q}`, key.Params().Name, encode(point[:len(point)/2]), encode(point[len(point)/2:]))
}

func signed(method jwt.SigningMethod, key any) string {
	claims := jwt.MapClaims{"iss": "idms", "mcptt_id": "sip:ann@example.org", "exp": today.Add(time.Hour).Unix()}
	return got(jwt.NewWithClaims(method, claims).SignedString(key))
}

func TestAKeySetVerifiesEveryAlgorithm(t *testing.T) {
	modular := got(rsa.GenerateKey(rand.Reader, 2048))
	p256, p384 := got(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), got(ecdsa.GenerateKey(elliptic.P384(), rand.Reader))
	document := keySet(`{"kty":"of the future","x":7}`, edwardsJWK, curveJWK(p256), curveJWK(p384),
		fmt.Sprintf(`{"kid":"1","kty":"RSA","use":"sig","e":"AQAB","n":%q}`, base64.URLEncoding.EncodeToString(modular.N.Bytes())))
	trusted := &settings.Tokens{Issuer: "idms", Keys: got(ParseTokenKeys(append([]byte("\ufeff\r\n"), document...)))}
	for method, key := range map[jwt.SigningMethod]any{
		jwt.SigningMethodRS256: modular, jwt.SigningMethodPS256: modular, jwt.SigningMethodES256: p256, jwt.SigningMethodES384: p384, jwt.SigningMethodEdDSA: edwardsKey,
	} {
		if user, left, err := VerifyToken(signed(method, key), trusted, today); user != "sip:ann@example.org" || left != time.Hour || err != nil {
			t.Errorf("%s: %q for %v, with error %v", method.Alg(), user, left, err)
		}
	}
	stranger := signed(jwt.SigningMethodES256, got(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)))
	for _, trusted := range []*settings.Tokens{trusted, {Issuer: "idms"}} {
		if _, _, err := VerifyToken(stranger, trusted, today); !errors.Is(err, ErrUnknownKey) {
			t.Errorf("a stranger's token, with %d keys: %v", len(trusted.Keys), err)
		}
	}
}

func TestAnUnusableKeySetSaysWhy(t *testing.T) {
	with := func(member string) []byte { return keySet("{" + member + "," + edwardsJWK[1:]) }
	for _, c := range []struct {
		document []byte
		cause    string
	}{
		{[]byte("<html>"), "no JWKS document"},
		{[]byte(`{"keys":`), "no JWKS document"},
		{[]byte(`{"issuer":"idms"}`), "missing or empty"},
		{with(`"use":"enc"`), "not for signatures"},
		{with(`"key_ops":["encrypt"]`), "not for signatures"},
		{with(`"d":"AQAB"`), "private key"},
		{keySet(`{"kty":"oct","k":"AQAB"}`), "not RSA, P-256"},
		{keySet(`{"kty":"RSA","e":"AQAB","n":"AQAB"}`), "2048"},
		{keySet(`{"kty":"EC","crv":"P-256","x":"AQ","y":"AQ"}`), "curve"},
		{keySet(strings.Repeat(edwardsJWK+",", maxTokenKeys) + edwardsJWK), "the most is 32"},
	} {
		if _, err := ParseTokenKeys(c.document); err == nil || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%.60s: got %v, want %q", c.document, err, c.cause)
		}
	}
}

// FuzzTokens takes the input for keys, for certificates and for a token.
func FuzzTokens(f *testing.F) {
	genuine := signed(jwt.SigningMethodEdDSA, edwardsKey)
	f.Add([]byte(genuine))
	f.Add(keySet(edwardsJWK, `{"kty":"EC","crv":"P-384","x":"AQ","y":"AQ"}`, `{"kty":"RSA","e":"Aw","n":"`+strings.Repeat("_", 344)+`"}`))
	f.Add([]byte("-----BEGIN CERTIFICATE-----\nMAA=\n-----END CERTIFICATE-----\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = parseCertificates(data)
		keys, err := ParseTokenKeys(data)
		if (err == nil) == (len(keys) == 0) {
			t.Errorf("%d keys, with error %v", len(keys), err)
		}
		_, _, _ = VerifyToken(genuine, &settings.Tokens{Issuer: "idms", Keys: keys}, today)
		user, _, err := VerifyToken(string(data), &settings.Tokens{Issuer: "idms", Keys: []crypto.PublicKey{edwardsKey.Public()}}, today)
		if err == nil && user != "sip:ann@example.org" {
			t.Errorf("a forgery passes for %q", user)
		}
	})
}
