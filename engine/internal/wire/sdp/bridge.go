package sdp

import (
	"slices"
	"strings"
)

// At returns a copy for a bridge that passes media through. The streams that
// Terms reads move to local with their formats and floor options as they are,
// and all others are closed.
func (s *Session) At(local Local) *Session {
	// A description without terms has no line to keep open.
	terms, _ := s.Terms()
	moved := newSession(local)
	moved.attributes = withoutTransport(s.attributes)
	for i, m := range s.streams {
		m.section = section{attributes: withoutTransport(m.attributes)}
		switch uint8(i + 1) {
		case terms.AudioLine:
			m.port, m.protocol = local.AudioPort, plainProfile
			if terms.Audio.Addr().IsUnspecified() {
				m.attributes = onHold(m.attributes, terms.Sends)
			}
		case terms.FloorLine:
			m.port = local.FloorPort
		default:
			m = m.refused()
		}
		moved.streams = append(moved.streams, m)
	}
	return moved
}

// withoutTransport leaves out what would lead round the bridge.
func withoutTransport(attributes []string) []string {
	return without(attributes, "crypto", "rtcp", "candidate", "remote-candidates", "ice-ufrag", "ice-pwd", "ice-options", "ice-lite", "altc")
}

// onHold says with a direction what an unspecified address said.
func onHold(attributes []string, sends bool) []string {
	attributes = without(attributes, "sendrecv", "sendonly", "recvonly", "inactive")
	if sends {
		return append(attributes, "sendonly")
	}
	return append(attributes, "inactive")
}

func without(attributes []string, names ...string) []string {
	return slices.DeleteFunc(slices.Clone(attributes), func(a string) bool {
		name, _, _ := strings.Cut(a, ":")
		return slices.Contains(names, strings.ToLower(strings.TrimSpace(name)))
	})
}

// WithoutFloor returns a copy that has no floor control: an offer has no line for
// it, and an answer refuses the line that was offered.
func (s *Session) WithoutFloor(answer bool) *Session {
	c := *s
	c.streams = nil
	for _, m := range s.streams {
		if !m.isFloor() {
			c.streams = append(c.streams, m)
		} else if answer {
			c.streams = append(c.streams, m.refused())
		}
	}
	return &c
}
