package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"edged/engine/internal/wire/amr"
)

const floorFormat = "MCPTT"

var errNoSpeech = errors.New("SDP has no usable AMR-WB/16000 mono stream over RTP/AVP, or over RTP/SAVP with a key inside TLS")

// Terms reads the first usable speech stream and the first floor control stream.
func (s *Session) Terms() (Terms, error) {
	var t Terms
	for i, m := range s.streams {
		var err error
		if t.AudioLine == 0 && s.carries(m) {
			if t.Formats = m.speechFormats(); len(t.Formats) > 0 {
				t.AudioLine = uint8(i + 1)
				t.Protected = s.channel == FromWithin || len(s.keysOf(m)) > 0
				t.Audio, err = s.destination(m)
				t.Sends, t.Receives = s.direction(m)
				t.Receives = t.Receives && !t.Audio.Addr().IsUnspecified()
			}
		}
		if t.FloorLine == 0 && m.isFloor() {
			t.FloorLine = uint8(i + 1)
			t.Floor, err = s.destination(m)
			t.Options = parseOptions(m.formatAttribute("fmtp", floorFormat))
		}
		if err != nil {
			return Terms{}, err
		}
	}
	if t.AudioLine == 0 {
		return Terms{}, errNoSpeech
	}
	return t, nil
}

func (s *Session) destination(m stream) (netip.AddrPort, error) {
	text := cmp.Or(m.address, s.address)
	if text == "" {
		return netip.AddrPort{}, fmt.Errorf("SDP has no c= line for its %q stream", m.kind)
	}
	address, err := netip.ParseAddr(text)
	if err != nil || address.Unmap().IsMulticast() {
		return netip.AddrPort{}, fmt.Errorf("SDP address %q is not a unicast IP address", text)
	}
	return netip.AddrPortFrom(address.Unmap(), m.port), nil
}

func (s *Session) direction(m stream) (sends, receives bool) {
	for _, a := range slices.Concat(m.attributes, s.attributes) {
		switch {
		case strings.EqualFold(a, "sendrecv"):
			return true, true
		case strings.EqualFold(a, "sendonly"):
			return true, false
		case strings.EqualFold(a, "recvonly"):
			return false, true
		case strings.EqualFold(a, "inactive"):
			return false, false
		}
	}
	return true, true
}

func (m stream) is(kind, protocol string) bool {
	return m.port != 0 && strings.EqualFold(m.kind, kind) && strings.EqualFold(m.protocol, protocol)
}

// refused returns the m-line alone, with port 0 (RFC 3264 6).
func (m stream) refused() stream {
	return stream{kind: m.kind, protocol: m.protocol, formats: m.formats}
}

func (m stream) isFloor() bool {
	return m.is("application", "udp") && strings.EqualFold(m.formats[0], floorFormat)
}

// Offer offers speech in both packings, and floor control.
func Offer(local Local, options FloorOptions) *Session {
	s := newSession(local)
	s.streams = []stream{
		speechStream(local.AudioPort,
			amr.Format{PayloadType: 97, Packing: amr.BandwidthEfficient},
			amr.Format{PayloadType: 98, Packing: amr.OctetAligned}),
		floorStream(local.FloorPort, options),
	}
	return s
}

// Answer accepts the streams that offer.Terms reads, with the first usable
// format, and refuses all others (RFC 3264 6). Options that were not offered are
// left out, except for SSRC (TS 24.380 14.3).
func Answer(offer *Session, local Local, options FloorOptions) *Session {
	// An offer without terms has no line to accept, so all are refused.
	terms, _ := offer.Terms()
	s := newSession(local)
	for i, offered := range offer.streams {
		m := offered.refused()
		switch uint8(i + 1) {
		case terms.AudioLine:
			m = speechStream(local.AudioPort, terms.Formats[0])
			m.attributes = append(m.attributes, mirror(terms.Sends, terms.Receives)...)
		case terms.FloorLine:
			m = floorStream(local.FloorPort, options.within(terms.Options))
		}
		s.streams = append(s.streams, m)
	}
	return s
}

// mirror is the direction attribute that answers an offer's.
func mirror(sends, receives bool) []string {
	switch {
	case sends && receives:
		return nil
	case sends:
		return []string{"recvonly"}
	case receives:
		return []string{"sendonly"}
	}
	return []string{"inactive"}
}

// WithOptions returns a copy with other floor options and the same m-lines.
func (s *Session) WithOptions(options FloorOptions) *Session {
	c := *s
	c.streams = slices.Clone(s.streams)
	if i := slices.IndexFunc(c.streams, stream.isFloor); i >= 0 {
		kept := slices.DeleteFunc(slices.Clone(c.streams[i].attributes), func(a string) bool {
			_, found := cutAttribute(a, "fmtp", floorFormat)
			return found
		})
		c.streams[i].attributes = append(kept, options.attributes()...)
	}
	return &c
}

func newSession(local Local) *Session {
	address := netip.IPv4Unspecified()
	if local.Address.IsValid() {
		address = local.Address.Unmap().WithZone("")
	}
	return &Session{section: section{address: address.String()}, needsProtection: local.Protected}
}

func speechStream(port uint16, formats ...amr.Format) stream {
	m := stream{kind: "audio", port: port, protocol: plainProfile, title: "speech"}
	for _, f := range formats {
		number := strconv.Itoa(int(f.PayloadType))
		m.formats = append(m.formats, number)
		m.attributes = append(m.attributes, "rtpmap:"+number+" AMR-WB/16000", "fmtp:"+number+" "+speechParameters(f))
	}
	m.attributes = append(m.attributes, "ptime:20")
	return m
}

func floorStream(port uint16, options FloorOptions) stream {
	m := stream{kind: "application", port: port, protocol: "udp", formats: []string{floorFormat}}
	m.attributes = options.attributes()
	return m
}
