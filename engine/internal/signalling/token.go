package signalling

import (
	"crypto"
	"errors"
	"maps"
	"slices"
	"time"

	"edged/engine/settings"
	"edged/engine/trust"
)

const (
	// A connection shows its token again after longestBearing.
	longestBearing = 24 * time.Hour
	maxBearers     = 4096
)

// tokens is what a server knows of access tokens beyond its settings.
type tokens struct {
	bearers    map[uint64]bearer // by connection
	fetched    []crypto.PublicKey
	unknownKey func()
}

// bearer is the user whose token came on a TLS connection.
type bearer struct {
	user  settings.ID
	until time.Duration
}

// OnConnection notes, before Receive, which TLS connection m came on. No two share a number.
func (m *Message) OnConnection(serial uint64) { m.connection = serial }

// UseTokenKeys takes keys beside those in the settings, and whom to tell of a
// token that none of them signed.
func (s *Stack) UseTokenKeys(keys []crypto.PublicKey, unknown func()) {
	s.tokens.fetched, s.tokens.unknownKey = keys, unknown
}

// provedByToken returns the user of the access token in a request, or of the last
// that came on its connection. Whoever sees a token can use it, so it counts only
// over TLS. With a wait, the token has not been looked at.
func (s *Stack) provedByToken(t *serverTransaction) (user settings.ID, wait time.Duration) {
	m := t.request
	if m.connection == 0 || s.config.Settings == nil || s.config.Settings.Tokens.Issuer == "" || s.findCredentials(m) != nil {
		return "", 0
	}
	now := s.clock.Now()
	if content, _ := m.content(); content.Params().AccessToken != "" {
		// A token cannot be guessed, but each try costs a signature's check.
		if wait := s.logins.waitWithToken(t.flow.Remote, now); wait > 0 {
			return "", wait
		}
		if !s.takeToken(m.connection, content.Info.AccessToken, now) {
			s.logins.failWithToken(t.flow.Remote, now)
		}
	}
	if b, found := s.tokens.bearers[m.connection]; found && now < b.until {
		return s.mayLogIn(string(b.user)), 0
	}
	return "", 0
}

func (s *Stack) takeToken(connection uint64, token string, now time.Duration) bool {
	delete(s.tokens.bearers, connection)
	trusted := s.config.Settings.Tokens
	trusted.Keys = slices.Concat(trusted.Keys, s.tokens.fetched)
	name, left, err := trust.VerifyToken(token, &trusted, s.config.Now())
	if errors.Is(err, trust.ErrUnknownKey) && s.tokens.unknownKey != nil {
		s.tokens.unknownKey()
	}
	if err == nil {
		s.tokens.add(connection, bearer{s.mayLogIn(name), now + min(left, longestBearing)}, now)
	}
	return err == nil
}

func (t *tokens) add(connection uint64, b bearer, now time.Duration) {
	if t.bearers == nil {
		t.bearers = map[uint64]bearer{}
	}
	maps.DeleteFunc(t.bearers, func(_ uint64, b bearer) bool { return b.until <= now })
	if len(t.bearers) >= maxBearers {
		delete(t.bearers, slices.Min(slices.Collect(maps.Keys(t.bearers))))
	}
	t.bearers[connection] = b
}
