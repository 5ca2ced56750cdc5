package sdp

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// maxStreams is as many m-lines as Terms can number.
const maxStreams = 255

// Session is a session description (RFC 8866), less the lines that have no
// bearing on media.
type Session struct {
	// Origin is the session ID and version of the o= line.
	Origin struct{ ID, Version uint64 }

	section
	streams []stream

	channel         Channel
	needsProtection bool
}

// section is what the session and each of its streams can both state.
type section struct {
	address    string // from c=; it need not be an IP address
	attributes []string
}

// stream is an m-line and what follows it.
type stream struct {
	section
	kind, protocol string
	port           uint16
	formats        []string
	title          string
}

// Parse reads a description. It takes lines in any order and with either
// ending, and skips those that it has no use for.
func Parse(data []byte) (*Session, error) {
	s := new(Session)
	number := 0
	for line := range strings.Lines(strings.TrimPrefix(string(data), "\ufeff")) {
		number++
		if err := s.read(strings.TrimFunc(line, isBlank)); err != nil {
			return nil, fmt.Errorf("SDP line %d: %w", number, err)
		}
	}
	if len(s.streams) == 0 {
		return nil, errors.New("SDP has no m= line")
	}
	return s, nil
}

func isBlank(r rune) bool { return r == 0 || unicode.IsSpace(r) }

func (s *Session) read(line string) error {
	if strings.ContainsAny(line, "\r\x00") {
		return errors.New("control character within the line")
	}
	key, value, _ := strings.Cut(line, "=")
	value = strings.TrimSpace(value)
	current := &s.section
	if len(s.streams) > 0 {
		current = &s.streams[len(s.streams)-1].section
	}
	switch strings.ToLower(strings.TrimSpace(key)) {
	case "o":
		if words := strings.Fields(value); len(words) >= 3 {
			// Nothing depends on a peer's numbers, so odd ones are no error.
			s.Origin.ID, _ = strconv.ParseUint(words[1], 10, 64)
			s.Origin.Version, _ = strconv.ParseUint(words[2], 10, 64)
		}
	case "c":
		words := strings.Fields(value)
		if len(words) < 3 {
			return fmt.Errorf("c=%q has no address", value)
		}
		address, _, _ := strings.Cut(words[2], "/")
		current.address = strings.Trim(address, "[]")
	case "a":
		current.attributes = append(current.attributes, value)
	case "i":
		if len(s.streams) > 0 {
			s.streams[len(s.streams)-1].title = value
		}
	case "m":
		return s.addStream(value)
	}
	return nil
}

func (s *Session) addStream(value string) error {
	words := strings.Fields(value)
	if len(words) < 4 {
		return fmt.Errorf("m=%q needs a kind, a port, a protocol and a format", value)
	}
	number, _, _ := strings.Cut(words[1], "/")
	port, err := strconv.ParseUint(number, 10, 16)
	if err != nil {
		return fmt.Errorf("%q is not a port", words[1])
	}
	if len(s.streams) == maxStreams {
		return fmt.Errorf("more than %d streams", maxStreams)
	}
	s.streams = append(s.streams, stream{kind: words[0], port: uint16(port), protocol: words[2], formats: words[3:]})
	return nil
}

// Marshal writes the description.
func (s *Session) Marshal() []byte {
	origin := s.address
	for i := 0; origin == "" && i < len(s.streams); i++ {
		origin = s.streams[i].address
	}
	if origin == "" {
		origin = netip.IPv4Unspecified().String()
	}
	b := fmt.Appendf(nil, "v=0\r\no=- %d %d %s\r\ns=-\r\n", s.Origin.ID, s.Origin.Version, connection(origin))
	return s.appendMedia(b)
}

// SameMedia reports whether the two differ in nothing but their origin.
func (s *Session) SameMedia(other *Session) bool {
	if s == nil || other == nil {
		return s == other
	}
	return bytes.Equal(s.appendMedia(nil), other.appendMedia(nil))
}

func (s *Session) appendMedia(b []byte) []byte {
	b = s.appendAddress(b)
	b = append(b, "t=0 0\r\n"...)
	b = s.appendAttributes(b)
	for _, m := range s.streams {
		b = fmt.Appendf(b, "m=%s %d %s %s\r\n", m.kind, m.port, m.protocol, strings.Join(m.formats, " "))
		if m.title != "" {
			b = fmt.Appendf(b, "i=%s\r\n", m.title)
		}
		b = m.appendAttributes(m.appendAddress(b))
	}
	return b
}

func (c section) appendAddress(b []byte) []byte {
	if c.address == "" {
		return b
	}
	return fmt.Appendf(b, "c=%s\r\n", connection(c.address))
}

func (c section) appendAttributes(b []byte) []byte {
	for _, a := range c.attributes {
		b = append(append(append(b, "a="...), a...), "\r\n"...)
	}
	return b
}

func connection(address string) string {
	if strings.Contains(address, ":") {
		return "IN IP6 " + address
	}
	return "IN IP4 " + address
}

// formatAttribute returns the values of each "a=name:format value", joined as
// one list of parameters.
func (c section) formatAttribute(name, format string) string {
	var values []string
	for _, a := range c.attributes {
		if value, ok := cutAttribute(a, name, format); ok && !slices.Contains(values, value) {
			values = append(values, value)
		}
	}
	return strings.Join(values, ";")
}

func cutAttribute(attribute, name, format string) (value string, ok bool) {
	key, rest, _ := strings.Cut(attribute, ":")
	rest = strings.TrimSpace(rest)
	end := strings.IndexAny(rest, " \t")
	if end < 0 {
		end = len(rest)
	}
	return strings.TrimSpace(rest[end:]), strings.EqualFold(strings.TrimSpace(key), name) && strings.EqualFold(rest[:end], format)
}
