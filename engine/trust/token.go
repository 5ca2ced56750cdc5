package trust

import (
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"edged/engine/settings"
)

// ReadTokenKeys reads an issuer's public keys, or its certificates, from a PEM file.
func ReadTokenKeys(path string) (keys []crypto.PublicKey, err error) {
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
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
		return nil, errors.New("it has no public key in PEM form")
	}
	return keys, nil
}

// VerifyToken returns the MCPTT ID in an access token (TS 33.180 B.2.2), and how
// long the token has left. As with certificates, one that is newer than the clock
// shows that the clock is behind.
func VerifyToken(token string, trusted *settings.Tokens, now time.Time) (user string, left time.Duration, err error) {
	var claims struct {
		jwt.RegisteredClaims
		User string `json:"mcptt_id"`
	}
	var keys jwt.VerificationKeySet
	for _, key := range trusted.Keys {
		keys.Keys = append(keys.Keys, key)
	}
	clock := func() time.Time {
		if claims.IssuedAt != nil {
			return later(now, claims.IssuedAt.Time)
		}
		return now
	}
	options := []jwt.ParserOption{
		jwt.WithValidMethods([]string{"RS256", "PS256", "ES256", "ES384", "EdDSA"}),
		jwt.WithExpirationRequired(), jwt.WithIssuer(trusted.Issuer), jwt.WithTimeFunc(clock),
	}
	if trusted.Audience != "" {
		options = append(options, jwt.WithAudience(trusted.Audience))
	}
	if _, err := jwt.ParseWithClaims(token, &claims, func(*jwt.Token) (any, error) { return keys, nil }, options...); err != nil {
		return "", 0, err
	}
	return claims.User, claims.ExpiresAt.Sub(clock()), nil
}
