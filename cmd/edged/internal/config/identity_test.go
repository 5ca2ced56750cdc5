package config

import (
	"bytes"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"filippo.io/age"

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

// warningsWithFile loads settings that name the file "beside".
func warningsWithFile(t *testing.T, text, beside string) (messages []string) {
	t.Helper()
	dir := t.TempDir()
	expect(t, os.WriteFile(filepath.Join(dir, "beside"), []byte(beside), 0o600), nil)
	c, err := Parse(filepath.Join(dir, "f"), []byte(least+"console: {token: t}\n"+text))
	if err != nil {
		t.Fatal(err)
	}
	for _, w := range c.Warnings {
		messages = append(messages, w.Message)
	}
	return messages
}

func TestUnfitPEMKeysLoadWithAWarning(t *testing.T) {
	const tokens = "tokens: {issuer: idms, keys: beside}"
	key := func(bits int) string {
		der, err := x509.MarshalPKIXPublicKey(&rsa.PublicKey{N: new(big.Int).SetBit(big.NewInt(1), bits-1, 1), E: 65537})
		expect(t, err, nil)
		return string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}))
	}
	expect(t, warningsWithFile(t, tokens, strings.Repeat(key(2048), 31)+key(8192)), nil)
	expect(t, warningsWithFile(t, tokens, key(1024)+key(2048)+key(16384)),
		[]string{"tokens.keys: key 1 is RSA of 1024 bits", "tokens.keys: key 3 is RSA of 16384 bits"})
	expect(t, warningsWithFile(t, tokens, strings.Repeat(key(2048), 33)),
		[]string{"tokens.keys: has 33 keys, and each bad token holds calls up for a try of them all"})
}

func TestAFleetIdentityInAFileIsCheckedToo(t *testing.T) {
	const fleet = "fleet: {identity: {file: beside}}"
	identity, err := age.GenerateX25519Identity()
	expect(t, err, nil)
	expect(t, warningsWithFile(t, fleet, identity.String()+"\n"), nil)
	expect(t, warningsWithFile(t, fleet, identity.Recipient().String()),
		[]string{"fleet.identity: the file holds no age secret key, so no bundle can be opened"})
}
