package trust

import (
	"errors"
	"fmt"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"edged/engine/settings"
)

// ErrUnknownKey is VerifyToken's error for a token that no trusted key signed.
var ErrUnknownKey = errors.New("no trusted key signed the token")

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
	_, err = jwt.ParseWithClaims(token, &claims, func(*jwt.Token) (any, error) { return keys, nil }, options...)
	if errors.Is(err, jwt.ErrTokenSignatureInvalid) || errors.Is(err, jwt.ErrTokenUnverifiable) {
		return "", 0, fmt.Errorf("%w: %w", ErrUnknownKey, err)
	} else if err != nil {
		return "", 0, err
	}
	return claims.User, claims.ExpiresAt.Sub(clock()), nil
}
