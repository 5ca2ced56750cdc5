package signalling

import (
	"encoding/binary"
	"slices"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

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
