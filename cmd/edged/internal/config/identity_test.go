package config

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"edged/engine/settings"
	"edged/engine/trust"
)

// withIdentity has the keys whose values need files, or cannot be masked and read again.
func withIdentity(t *testing.T) *Config {
	files, err := trust.Issue(t.TempDir(), trust.Request{Identity: trust.Identity{Name: "idms", Domain: "example.org"}, From: time.Now(), To: time.Now().Add(time.Hour)})
	expect(t, err, nil)
	return mustParse(t, fmt.Appendf([]byte(least), "tokens: {issuer: idms, audience: edged, keys: %q, keys_url: 'https://idms.example.org/keys/', ca: %[1]q}\nusers: [{id: ann}]\npeers: [{name: County, secret: s}]\n"+
		"xml_keys: [{id: 0000001f, key: ab000000000000000000000000000000, users: [ann], peers: [county]}]", files.Certificate))
}

func TestTokenAndXMLKeysReachTheSettings(t *testing.T) {
	c := withIdentity(t)
	want := []settings.XMLKey{{ID: 31, Key: [16]byte{0xab}, Users: []settings.ID{"sip:ann@example.org"}, Peers: []string{"County"}}}
	expect(t, c.Gateway.XMLKeys, want)
	expect(t, mustParse(t, c.YAML()).Gateway.XMLKeys, want)
	expect(t, len(c.Gateway.Tokens.Keys), 1)
	expect(t, bytes.Contains(c.JSON(), []byte("ab000000")), false)
}

func TestTokenKeysComeOnlyByHTTPS(t *testing.T) {
	const address = "https://idms.example.org/keys/"
	expect(t, mustParse(t, []byte(least+"tokens: {issuer: idms, keys_url: '"+address+"'}")).Gateway.Tokens.KeyURL, address)
	for tokens, cause := range map[string]string{
		"issuer: idms, keys_url: 'http://idms.example.org'": "https://", "issuer: idms": "keys", "keys_url: '" + address + "'": "issuer",
	} {
		if _, err := Parse("f", []byte(least+"tokens: {"+tokens+"}")); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: %v", tokens, err)
		}
	}
}
