package mcpt

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
)

var errNoMessage = errors.New("no known MCPT or MCPC message in the datagram")

// Parse reads the messages in a datagram, and keeps no reference to it. Unknown
// packets, and unknown or malformed fields, are skipped. It is an error if the
// framing is broken or no message is left.
func Parse(datagram []byte) ([]Message, error) {
	var messages []Message
	for len(datagram) > 0 {
		if len(datagram) < 4 || datagram[0]&versionMask != version2 {
			return nil, fmt.Errorf("% x does not start an RTCP packet", datagram[:min(4, len(datagram))])
		}
		size := 4 * (int(binary.BigEndian.Uint16(datagram[2:])) + 1)
		if size > len(datagram) {
			return nil, fmt.Errorf("RTCP packet is cut short: got %d octets, want %d", len(datagram), size)
		}
		if m, known := parsePacket(datagram[:size]); known {
			messages = append(messages, m)
		}
		datagram = datagram[size:]
	}
	if messages == nil {
		return nil, errNoMessage
	}
	return messages, nil
}

func parsePacket(packet []byte) (m Message, known bool) {
	if packet[0]&paddingBit != 0 {
		packet = packet[:max(0, len(packet)-int(packet[len(packet)-1]))]
	}
	if len(packet) < headerSize || packet[1] != packetAPP {
		return m, false
	}
	m = Message{Type: Type(packet[0] & subtypeMask), AckRequired: packet[0]&ackBit != 0, SSRC: binary.BigEndian.Uint32(packet[4:])}
	switch string(packet[8:headerSize]) {
	case floorName:
	case callName:
		m.Type |= callControl
	default:
		return m, false
	}
	if _, named := typeNames[m.Type]; !named || m.AckRequired && !m.Type.mayAskForAck() {
		return m, false
	}
	m.readFields(packet[headerSize:])
	return m, true
}

// mayAskForAck is false where the subtype with the bit set is unassigned.
func (t Type) mayAskForAck() bool {
	switch t {
	case Request, Revoke, RevokeRequest, QueuePositionRequest, Ack, ReleaseMultiTalker, Acknowledge:
		return false
	}
	return true
}

func (m *Message) readFields(b []byte) {
	for len(b) >= 2 {
		id, start, length := b[0], 2, int(b[1])
		if id >= firstLongField && len(b) >= 3 {
			start, length = 3, int(binary.BigEndian.Uint16(b[1:]))
		}
		if start+length > len(b) {
			return
		}
		next := min(padded(start+length), len(b))
		switch value := b[start : start+length]; {
		case m.Type.CallControl():
			m.readCallField(id, value)
		case currentID(id) == fieldTrack:
			m.Track = readTrack(b[start:next])
		default:
			m.readFloorField(currentID(id), value)
		}
		b = b[next:]
	}
}

func (m *Message) readFloorField(id byte, value []byte) {
	switch id {
	case fieldGrantedParty:
		m.GrantedParty = readText(value)
	case fieldAlias:
		m.Alias = readText(value)
	case fieldUser:
		m.User = readText(value)
	case fieldGrantedUsers:
		m.GrantedUsers = readList(value)
	case fieldQueuedUsers:
		m.QueuedUsers = readList(value)
	case fieldSSRC:
		if len(value) >= 4 {
			m.TalkerSSRC = Some(binary.BigEndian.Uint32(value))
		}
	default:
		if len(value) >= 2 {
			m.readFloorNumber(id, binary.BigEndian.Uint16(value), value)
		}
	}
}

// readFloorNumber reads the fields that start with two octets of numbers.
func (m *Message) readFloorNumber(id byte, number uint16, value []byte) {
	switch id {
	case fieldPriority:
		m.Priority = Some(value[0])
	case fieldDuration:
		m.Seconds = Some(number)
	case fieldCause:
		if m.Type == Revoke {
			m.RevokeCause = RevokeCause(number)
		} else {
			m.DenyCause = DenyCause(number)
		}
		m.Phrase = readText(value[2:])
	case fieldQueueInfo:
		m.Queue = Some(QueueInfo{value[0], value[1]})
	case fieldMayRequest:
		m.MayRequest = Some(number != 0)
	case fieldSequence:
		m.Sequence = Some(number)
	case fieldSource:
		m.Source = Some(Source(number))
	case fieldAcked:
		m.Acked = Some(Type(value[0] & subtypeMask))
	case fieldIndicator:
		m.Indicator = Indicator(number)
	case fieldGrantedSSRCs:
		if end := 2 + 4*int(value[0]); end <= len(value) {
			m.GrantedSSRCs = readWords(value[2:end])
		}
	case fieldPurpose:
		m.Purpose = Some(Purpose(number))
	case fieldResult:
		m.Result = Some(Result(number))
	}
}

func (m *Message) readCallField(id byte, value []byte) {
	switch {
	case id == fieldWarning:
		m.Warning = readText(value)
	case id == fieldGroup:
		m.Group = readText(value)
	case id == fieldInviter:
		m.Inviter = readText(value)
	case id == fieldSession && len(value) >= 1:
		m.Session = Some(SessionIdentity{SessionType(value[0]), readText(value[1:])})
	case id == fieldStreams && len(value) >= 2:
		m.Streams = Some(Streams{value[0], value[1]})
	case id == fieldAnswerState && len(value) >= 2:
		m.Confirmed = Some(binary.BigEndian.Uint16(value) != 0)
	case id == fieldReason && len(value) >= 2:
		m.Reason = Some(Reason(binary.BigEndian.Uint16(value)))
	}
}

// readTrack takes the field's whole span, since peers differ on whether its
// length counts the padding of the participant type.
func readTrack(span []byte) Optional[TrackInfo] {
	if len(span) < 2 || len(span) > maxValue || 2+padded(int(span[1]))+4 > len(span) {
		return Optional[TrackInfo]{}
	}
	length := int(span[1])
	return Some(TrackInfo{
		Queueing:        span[0] != 0,
		ParticipantType: readText(span[2 : 2+length]),
		References:      readWords(span[2+padded(length):]),
	})
}

// readText drops the padding that some peers count as part of a string.
func readText(b []byte) string { return strings.TrimRight(string(b), "\x00") }

func readWords(b []byte) []uint32 {
	var words []uint32
	for ; len(b) >= 4; b = b[4:] {
		words = append(words, binary.BigEndian.Uint32(b))
	}
	return words
}

func readList(b []byte) []string {
	if len(b) < 2 {
		return nil
	}
	count, b := int(b[0]), b[1:]
	// Some peers give each length two octets. No entry is empty, so a leading
	// zero tells them apart.
	width := 1
	if b[0] == 0 {
		width = 2
	}
	var list []string
	for range count {
		if len(b) < width {
			return nil
		}
		end := width + int(b[width-1])
		if end == width || end > len(b) {
			return nil
		}
		list = append(list, string(b[width:end]))
		b = b[end:]
	}
	return list
}
