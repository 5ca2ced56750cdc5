package sdp

import (
	"encoding/base64"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

const (
	plainProfile  = "RTP/AVP"
	secureProfile = "RTP/SAVP"
)

// Suite is an SRTP crypto suite (RFC 4568 6.2, RFC 7714 14.1).
type Suite string

// The suites.
const (
	GCM         Suite = "AEAD_AES_128_GCM"
	CounterMode Suite = "AES_CM_128_HMAC_SHA1_80"
)

// MasterKeySize is how much of a key's material is not salt.
const MasterKeySize = 16

// Size is the length of the master key and salt, or 0 for a suite that we lack.
func (s Suite) Size() int {
	switch s {
	case GCM:
		return MasterKeySize + 12
	case CounterMode:
		return MasterKeySize + 14
	}
	return 0
}

// Key is an a=crypto line: what its sender encrypts with. The zero value is none.
type Key struct {
	Tag      uint32
	Suite    Suite
	Material string
}

// String leaves the material out.
func (k Key) String() string { return fmt.Sprint(k.Tag, " ", k.Suite) }

// parseKey takes one key with no MKI and no session parameter, since those
// parameters can turn protection off.
func parseKey(attribute string) (Key, bool) {
	_, value, _ := strings.Cut(attribute, ":")
	words := strings.Fields(value)
	if len(words) != 3 {
		return Key{}, false
	}
	tag, tagErr := strconv.ParseUint(words[0], 10, 32)
	method, inline, _ := strings.Cut(words[2], ":")
	encoded, lifetime, _ := strings.Cut(inline, "|")
	material, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	key := Key{uint32(tag), Suite(strings.ToUpper(words[1])), string(material)}
	return key, tagErr == nil && err == nil && strings.EqualFold(method, "inline") && !strings.ContainsAny(lifetime, ":;") &&
		len(material) > 0 && len(material) == key.Suite.Size()
}

func isCrypto(attribute string) bool {
	name, _, _ := strings.Cut(attribute, ":")
	return strings.EqualFold(strings.TrimSpace(name), "crypto")
}

// Channel is how a description reached us.
type Channel uint8

// The channels.
const (
	// InClear makes its keys worthless.
	InClear Channel = iota
	OverTLS
	// FromWithin is from this process, whose media never leaves the machine.
	FromWithin
)

// ArrivedBy says how a parsed description came.
func (s *Session) ArrivedBy(channel Channel) { s.channel = channel }

func (s *Session) keysOf(m stream) (keys []Key) {
	for _, a := range m.attributes {
		if s.channel == OverTLS && isCrypto(a) {
			if key, usable := parseKey(a); usable {
				keys = append(keys, key)
			}
		}
	}
	return keys
}

// carries reports whether we can run the stream's profile.
func (s *Session) carries(m stream) bool {
	return m.is("audio", plainProfile) || m.is("audio", secureProfile) && len(s.keysOf(m)) > 0
}

// Speech is the stream that keys apply to: MCPTT's, or else a plain phone's.
type Speech struct {
	// Floor is invalid when there is no floor control stream.
	Audio, Floor netip.AddrPort
	// Keyed says that the stream has a key that we can use.
	Keyed bool
	line  int
}

// Speech reports false for a description with no voice that we know.
func (s *Session) Speech() (speech Speech, found bool) {
	if terms, err := s.Terms(); err == nil {
		speech = Speech{Audio: terms.Audio, Floor: terms.Floor, line: int(terms.AudioLine) - 1}
	} else if phone, err := s.phoneTerms(everyPhoneCodec, s.carries); err == nil {
		speech = Speech{Audio: phone.Audio, line: phone.line}
	} else {
		return speech, false
	}
	speech.Keyed = len(s.keysOf(s.streams[speech.line])) > 0
	return speech, true
}

// Keys returns the speech stream's usable keys, preferred first, and whether its
// profile insists on one. Otherwise they are an option (RFC 8643).
func (s *Session) Keys() (keys []Key, insists bool) {
	if s.channel != OverTLS {
		return nil, false
	}
	speech, found := s.Speech()
	if !found {
		return nil, false
	}
	m := s.streams[speech.line]
	return s.keysOf(m), m.is("audio", secureProfile)
}

// WithKeys returns a copy of a description of ours with just these keys.
func (s *Session) WithKeys(keys []Key, insist bool) *Session {
	speech, found := s.Speech()
	if !found {
		return s
	}
	c := *s
	c.streams, c.channel = slices.Clone(s.streams), OverTLS
	m := &c.streams[speech.line]
	m.attributes, m.protocol = without(m.attributes, "crypto"), plainProfile
	for _, key := range keys {
		m.attributes = append(m.attributes, fmt.Sprintf("crypto:%v inline:%s", key, base64.StdEncoding.EncodeToString([]byte(key.Material))))
	}
	if insist && len(keys) > 0 {
		m.protocol = secureProfile
	}
	return &c
}

// NeedsProtection reports whether a description of ours was made for Local.Protected.
func (s *Session) NeedsProtection() bool { return s.needsProtection }
