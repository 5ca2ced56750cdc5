package signalling

import (
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
	"edged/engine/trust"
)

const (
	// A connection shows its token again after longestBearing.
	longestBearing = 24 * time.Hour
	maxBearers     = 4096
)

// bearer is the user whose token came on a TLS connection.
type bearer struct {
	user  settings.ID
	until time.Duration
}

// OnConnection notes, before Receive, which TLS connection m came on. No two share a number.
func (m *Message) OnConnection(serial uint64) { m.connection = serial }

func (s *Stack) isCore(flow signal.Flow) bool {
	return s.config.Server != nil && s.config.Settings != nil && slices.Contains(s.config.Settings.SIP.Core, canonical(flow.Remote).Addr())
}

// isThirdPartyRegister tells the core's own REGISTER (TS 24.229 5.4.1.7) from one that it passes on.
func (s *Stack) isThirdPartyRegister(m *Message, flow signal.Flow) bool {
	return m.method == signal.Register && s.isCore(flow) && len(m.list("Via")) == 1 && m.from.uri != m.to.uri
}

// mayLogIn returns the user that a URI names, or "" for one who cannot come from the network.
func (s *Stack) mayLogIn(uri string) settings.ID {
	user := settings.ParseID(uri, s.config.Domain)
	if _, known := s.config.Server.Password(user); !known {
		return ""
	}
	return user
}

// assertedByCore returns the user whom the SIP core speaks for (RFC 3325), or "".
func (s *Stack) assertedByCore(t *serverTransaction) settings.ID {
	m := t.request
	if s.isThirdPartyRegister(m, t.flow) {
		return s.mayLogIn(m.to.uri)
	}
	for _, identity := range m.list("P-Asserted-Identity") {
		if user := s.mayLogIn(parseAddress(identity).uri); user != "" && s.isCore(t.flow) {
			return user
		}
	}
	return ""
}

// provedByToken returns the user of the access token in m, or of the last that
// came on its connection. Whoever sees a token can use it, so it counts only over TLS.
func (s *Stack) provedByToken(m *Message) settings.ID {
	if m.connection == 0 || s.config.Settings == nil || len(s.config.Settings.Tokens.Keys) == 0 || s.findCredentials(m) != nil {
		return ""
	}
	now := s.clock.Now()
	if content, _ := m.content(); content.Params().AccessToken != "" {
		delete(s.bearers, m.connection)
		name, left, err := trust.VerifyToken(content.Info.AccessToken, &s.config.Settings.Tokens, s.config.Now())
		if err != nil {
			return ""
		}
		s.makeRoomForBearer(now)
		s.bearers[m.connection] = bearer{s.mayLogIn(name), now + min(left, longestBearing)}
	}
	if b, found := s.bearers[m.connection]; found && now < b.until {
		return s.mayLogIn(string(b.user))
	}
	return ""
}

func (s *Stack) makeRoomForBearer(now time.Duration) {
	maps.DeleteFunc(s.bearers, func(_ uint64, b bearer) bool { return b.until <= now })
	if len(s.bearers) >= maxBearers {
		delete(s.bearers, slices.Min(slices.Collect(maps.Keys(s.bearers))))
	}
}

func (s *Stack) xmlKeys() body.XMLKeys {
	if s.config.Settings == nil {
		return nil
	}
	return s.config.Settings.XMLKeys
}

// encrypterFor returns what encrypts an info body for somebody, or nil.
func (s *Stack) encrypterFor(to sender) func([]byte) []byte {
	if client := s.config.Client; client != nil {
		to.user = client.User
	}
	keys := s.xmlKeys()
	i := slices.IndexFunc(keys, func(k settings.XMLKey) bool {
		return slices.Contains(k.Users, to.user) || slices.Contains(k.Peers, to.peer)
	})
	if i < 0 {
		return nil
	}
	return func(info []byte) []byte {
		return body.EncryptInfo(info, &keys[i], func() (nonce [body.NonceSize]byte) {
			binary.BigEndian.PutUint64(nonce[:], s.random.Uint64())
			binary.BigEndian.PutUint32(nonce[8:], s.random.Uint32())
			return nonce
		})
	}
}
