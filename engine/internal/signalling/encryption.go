package signalling

import (
	"encoding/binary"
	"slices"

	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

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
