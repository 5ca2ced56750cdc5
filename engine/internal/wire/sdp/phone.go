package sdp

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"edged/hal"
)

const eventName = "telephone-event/"

// phoneFormats has each codec's name, and the payload type that we offer it on.
// G.722's clock is 8000 by an error that RFC 3551 4.5.2 keeps.
var phoneFormats = [hal.PhoneCodecCount]struct {
	name        string
	clock       int
	payloadType uint8
}{hal.Opus: {"opus/48000/2", 48000, 111}, hal.G722: {"G722/8000", 8000, 9}, hal.PCMA: {"PCMA/8000", 8000, 8}, hal.PCMU: {"PCMU/8000", 8000, 0}}

var errNoPhoneSpeech = errors.New("SDP has no stream in a phone's codec that we have, over RTP/AVP or with a key inside TLS")

var everyPhoneCodec = []hal.PhoneCodec{hal.Opus, hal.G722, hal.PCMA, hal.PCMU}

// PhoneFormat is a codec on a payload type.
type PhoneFormat struct {
	PayloadType uint8
	Codec       hal.PhoneCodec
}

// FrameTicks is how far 20 ms move the RTP timestamp.
func (f PhoneFormat) FrameTicks() uint32 { return uint32(phoneFormats[f.Codec].clock / 50) }

// EventFormat carries digits (RFC 4733).
type EventFormat struct {
	PayloadType uint8
	clock       int
}

// PhoneTerms are what a plain phone's description says.
type PhoneTerms struct {
	Audio netip.AddrPort
	// Formats has at least one, in the phone's order.
	Formats         []PhoneFormat
	Events          []EventFormat
	Sends, Receives bool
	// Protected says that the voice is encrypted.
	Protected bool
	line      int
}

// PhoneTerms reads the first stream that has one of codecs. If the description's
// Speech has a key, no other stream will do, and otherwise none that needs one.
func (s *Session) PhoneTerms(codecs []hal.PhoneCodec) (PhoneTerms, error) {
	speech, _ := s.Speech()
	t, err := s.phoneTerms(codecs, func(m stream) bool { return m.is("audio", plainProfile) || speech.Keyed && s.carries(m) })
	if err == nil && speech.Keyed && t.line != speech.line {
		return PhoneTerms{}, errNoPhoneSpeech
	}
	t.Protected = speech.Keyed
	return t, err
}

func (s *Session) phoneTerms(codecs []hal.PhoneCodec, usable func(stream) bool) (t PhoneTerms, err error) {
	for i, m := range s.streams {
		if t = m.phoneFormats(codecs); len(t.Formats) > 0 && usable(m) {
			t.line = i
			t.Audio, err = s.destination(m)
			t.Sends, t.Receives = s.direction(m)
			t.Receives = t.Receives && !t.Audio.Addr().IsUnspecified()
			return t, err
		}
	}
	return PhoneTerms{}, errNoPhoneSpeech
}

func (m stream) phoneFormats(codecs []hal.PhoneCodec) (t PhoneTerms) {
	for _, format := range m.formats[:min(len(m.formats), maxPayloadType+1)] {
		number, err := strconv.ParseUint(format, 10, 7)
		if err != nil {
			continue
		}
		name := strings.TrimSuffix(strings.ToLower(m.formatAttribute("rtpmap", format)), "/1")
		if rate, isEvent := strings.CutPrefix(name, eventName); isEvent {
			if clock, err := strconv.Atoi(rate); err == nil {
				t.Events = append(t.Events, EventFormat{uint8(number), clock})
			}
		}
		for _, codec := range codecs {
			known := phoneFormats[codec]
			if strings.EqualFold(name, known.name) || name == "" && codec != hal.Opus && uint8(number) == known.payloadType {
				t.Formats = append(t.Formats, PhoneFormat{uint8(number), codec})
			}
		}
	}
	return t
}

// OfferPhone offers codecs, and digits.
func OfferPhone(local Local, codecs []hal.PhoneCodec) *Session {
	var formats []PhoneFormat
	for _, codec := range codecs {
		formats = append(formats, PhoneFormat{phoneFormats[codec].payloadType, codec})
	}
	s := newSession(local)
	s.streams = []stream{phoneStream(local.AudioPort, formats, []EventFormat{{101, 8000}, {110, 48000}})}
	return s
}

// AnswerPhone accepts the first format of an offer's terms, and refuses all other streams.
func AnswerPhone(offer *Session, terms PhoneTerms, local Local) *Session {
	s := newSession(local)
	for _, offered := range offer.streams {
		s.streams = append(s.streams, offered.refused())
	}
	events := terms.Events
	if i := slices.IndexFunc(events, func(e EventFormat) bool { return e.clock == phoneFormats[terms.Formats[0].Codec].clock }); i >= 0 {
		events = events[i : i+1]
	}
	m := phoneStream(local.AudioPort, terms.Formats[:1], events)
	m.attributes = append(m.attributes, mirror(terms.Sends, terms.Receives)...)
	s.streams[terms.line] = m
	return s
}

func phoneStream(port uint16, formats []PhoneFormat, events []EventFormat) stream {
	m := stream{kind: "audio", port: port, protocol: plainProfile}
	add := func(payloadType uint8, name string) {
		m.formats = append(m.formats, strconv.Itoa(int(payloadType)))
		m.attributes = append(m.attributes, fmt.Sprintf("rtpmap:%d %s", payloadType, name))
	}
	for _, f := range formats {
		add(f.PayloadType, phoneFormats[f.Codec].name)
	}
	for _, e := range events {
		add(e.PayloadType, eventName+strconv.Itoa(e.clock))
		m.attributes = append(m.attributes, fmt.Sprintf("fmtp:%d 0-15", e.PayloadType))
	}
	m.attributes = append(m.attributes, "ptime:20")
	return m
}
