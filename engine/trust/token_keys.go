package trust

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
)

// A token that is no good costs a try of every key, on the gateway's loop.
const maxTokenKeys, leastRSABits, mostRSABits = 32, 2048, 8192

// ReadTokenKeys is ParseTokenKeys for a file.
func ReadTokenKeys(path string) (keys []crypto.PublicKey, err error) {
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
	return ParseTokenKeys(data)
}

// ParseTokenKeys reads an issuer's public keys from a JWKS document (RFC 7517), or
// from PEM keys or certificates.
func ParseTokenKeys(data []byte) ([]crypto.PublicKey, error) {
	if data = bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\ufeff"))); bytes.HasPrefix(data, []byte("{")) {
		return parseKeySet(data)
	}
	return parsePEMKeys(data)
}

func parsePEMKeys(data []byte) (keys []crypto.PublicKey, err error) {
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		key, err := x509.ParsePKIXPublicKey(block.Bytes)
		if certificate, notOne := x509.ParseCertificate(block.Bytes); notOne == nil {
			key = certificate.PublicKey
		} else if err != nil {
			return nil, errors.New("it has something that is neither a public key nor a certificate")
		}
		keys = append(keys, key)
	}
	if len(keys) == 0 {
		return nil, errors.New("it is no JWKS document, and has no public key in PEM form")
	}
	return keys, nil
}

// webKey is a JWK, in the forms of RFC 7518 6 and RFC 8037.
type webKey struct {
	Type       string   `json:"kty"`
	Use        string   `json:"use"`
	Operations []string `json:"key_ops"`
	Curve      string   `json:"crv"`
	N, E, X, Y octets
	D          octets
}

type octets []byte

func (o *octets) UnmarshalText(text []byte) (err error) {
	*o, err = base64.RawURLEncoding.DecodeString(strings.TrimRight(string(text), "="))
	return err
}

// parseKeySet passes over the keys that it cannot use, as RFC 7517 5 asks.
func parseKeySet(data []byte) (keys []crypto.PublicKey, err error) {
	var set struct{ Keys []json.RawMessage }
	if err := json.Unmarshal(data, &set); err != nil {
		return nil, fmt.Errorf("it is no JWKS document: %w", err)
	}
	unusable := errors.New(`its list of "keys" is missing or empty`)
	for i, entry := range set.Keys {
		if key, err := parseWebKey(entry); err == nil {
			keys = append(keys, key)
		} else {
			unusable = fmt.Errorf("none of its keys is usable; key %d: %w", i+1, err)
		}
	}
	switch {
	case len(keys) == 0:
		return nil, unusable
	case len(keys) > maxTokenKeys:
		return nil, fmt.Errorf("it has %d keys, and the most is %d", len(keys), maxTokenKeys)
	}
	return keys, nil
}

func parseWebKey(entry []byte) (crypto.PublicKey, error) {
	var k webKey
	if err := json.Unmarshal(entry, &k); err != nil {
		return nil, err
	}
	curve := map[string]elliptic.Curve{"P-256": elliptic.P256(), "P-384": elliptic.P384()}[k.Curve]
	switch {
	case len(k.D) > 0:
		return nil, errors.New("it is a private key")
	case k.Use != "" && k.Use != "sig" || k.Operations != nil && !slices.Contains(k.Operations, "verify"):
		return nil, errors.New("it is not for signatures")
	case k.Type == "RSA":
		n, e := new(big.Int).SetBytes(k.N), new(big.Int).SetBytes(k.E)
		if n.BitLen() < leastRSABits || n.BitLen() > mostRSABits || e.BitLen() < 2 || e.BitLen() > 31 {
			return nil, fmt.Errorf("it is not an RSA key of %d to %d bits", leastRSABits, mostRSABits)
		}
		return &rsa.PublicKey{N: n, E: int(e.Int64())}, nil
	case k.Type == "EC" && curve != nil:
		// Some issuers drop a coordinate's leading zeros.
		pad := func(o octets) []byte { return append(make([]byte, max(0, curve.Params().BitSize/8-len(o))), o...) }
		return ecdsa.ParseUncompressedPublicKey(curve, slices.Concat([]byte{4}, pad(k.X), pad(k.Y)))
	case k.Type == "OKP" && k.Curve == "Ed25519" && len(k.X) == ed25519.PublicKeySize:
		return ed25519.PublicKey(k.X), nil
	}
	return nil, errors.New("it is not RSA, P-256, P-384 or Ed25519")
}
