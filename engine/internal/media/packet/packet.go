// Package packet is a voice datagram as both ends of a call see it: an RTP
// header and an AMR-WB payload, checked and parsed without allocation.
package packet

import (
	"encoding/binary"
	"errors"

	"github.com/pion/rtp"

	"edged/engine/internal/wire/amr"
)

const (
	// HeaderSize is the size of an RTP header with no CSRC or extension.
	HeaderSize = 12
	// MaxSize is the size of the largest packet that is ever sent.
	MaxSize = HeaderSize + amr.MaxPayloadSize

	version = 2
)

// Parse returns these besides the errors of pion/rtp and package amr.
var (
	ErrNotRTP      = errors.New("packet: not RTP version 2")
	ErrRTCP        = errors.New("packet: RTCP")
	ErrPayloadType = errors.New("packet: payload type was not agreed")
)

// Header is what passes from talker to listener unchanged.
type Header struct {
	SSRC      uint32
	Timestamp uint32
	Sequence  uint16
	Marker    bool
}

// Append appends the RTP header, of HeaderSize octets.
func (h Header) Append(dst []byte, payloadType uint8) []byte {
	var buffer [HeaderSize]byte
	header := rtp.Header{
		Version: version, Marker: h.Marker, PayloadType: payloadType,
		SequenceNumber: h.Sequence, Timestamp: h.Timestamp, SSRC: h.SSRC,
	}
	_, _ = header.MarshalTo(buffer[:]) // fails only for want of room
	return append(dst, buffer[:]...)
}

// Packet points into the datagram that it was parsed from. Reuse one, so that
// the room for CSRCs and extensions is reused too.
type Packet struct {
	Header
	Format amr.Format
	Speech amr.Payload

	rtp rtp.Packet
}

// Parse checks that datagram is voice in one of the accepted formats.
func (p *Packet) Parse(datagram []byte, accepts []amr.Format) error {
	switch {
	case len(datagram) < 2 || datagram[0]>>6 != version:
		return ErrNotRTP
	case IsRTCP(datagram):
		return ErrRTCP
	case len(datagram) < HeaderSize:
		return ErrNotRTP
	}
	if err := p.rtp.Unmarshal(datagram); err != nil {
		return err
	}
	p.Header = Header{p.rtp.SSRC, p.rtp.Timestamp, p.rtp.SequenceNumber, p.rtp.Marker}
	for _, format := range accepts {
		if format.PayloadType == p.rtp.PayloadType {
			p.Format = format
			return p.Speech.Unmarshal(p.rtp.Payload, format.Packing)
		}
	}
	return ErrPayloadType
}

// Payload is the RTP payload as it arrived.
func (p *Packet) Payload() []byte { return p.rtp.Payload }

// IsRTCP tells it from RTP by the second octet (RFC 5761 4).
func IsRTCP(datagram []byte) bool { return datagram[1] >= 192 && datagram[1] <= 223 }

// Sender returns the SSRC of any RTP or RTCP packet.
func Sender(datagram []byte) (ssrc uint32, ok bool) {
	const rtcpHeaderSize = 8
	switch {
	case len(datagram) < rtcpHeaderSize || datagram[0]>>6 != version:
		return 0, false
	case IsRTCP(datagram):
		return binary.BigEndian.Uint32(datagram[4:]), true
	case len(datagram) < HeaderSize:
		return 0, false
	}
	return binary.BigEndian.Uint32(datagram[8:]), true
}
