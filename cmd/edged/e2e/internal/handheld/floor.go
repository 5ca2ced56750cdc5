package handheld

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// Kind is a message's name and subtype (TS 24.380 clause 8).
type Kind struct {
	name    string
	subtype byte
}

// The messages.
var (
	FloorRequest = Kind{"MCPT", 0}
	FloorGranted = Kind{"MCPT", 1}
	FloorTaken   = Kind{"MCPT", 2}
	FloorDeny    = Kind{"MCPT", 3}
	FloorRelease = Kind{"MCPT", 4}
	FloorIdle    = Kind{"MCPT", 5}
	FloorRevoke  = Kind{"MCPT", 6}
	QueueInfo    = Kind{"MCPT", 9}
	floorAck     = Kind{"MCPT", 10}
	Connect      = Kind{"MCPC", 0}
	Disconnect   = Kind{"MCPC", 1}
	acknowledge  = Kind{"MCPC", 2}
)

// The IDs of fields.
const (
	PriorityField     = 0
	RejectCauseField  = 2
	GrantedPartyField = 4
	sourceField       = 10
	messageTypeField  = 12
	ssrcField         = 14

	GroupIdentityField = 3
	reasonCodeField    = 6
)

const (
	rtcpApp     = 204
	ackRequired = 0x10
	floorHeader = 12
)

// Floor is a floor control message, or one of a pre-established session.
type Floor struct {
	Kind   Kind
	Fields map[byte][]byte
}

// Field makes a field with a value of two octets.
func Field(id, high, low byte) []byte { return []byte{id, 2, high, low} }

func (m *Media) floorPacket(kind Kind, fields ...[]byte) []byte {
	body := slices.Concat(fields...)
	packet := []byte{0x80 | kind.subtype, rtcpApp, 0, byte((floorHeader+len(body))/4 - 1)}
	return slices.Concat(binary.BigEndian.AppendUint32(packet, m.floorSSRC), []byte(kind.name), body)
}

// Send sends a floor message.
func (m *Media) Send(kind Kind, fields ...[]byte) { m.WriteFloor(m.sealedFloor(kind, fields...)) }

func (m *Media) sealedFloor(kind Kind, fields ...[]byte) []byte {
	return m.keys.seal(FloorChannel, m.floorPacket(kind, fields...))
}

// Await waits for the next message of that kind.
func (m *Media) Await(kind Kind) Floor {
	m.tb.Helper()
	return m.messages.take(m.tb, fmt.Sprintf("%s message %d at %v", kind.name, kind.subtype, m.floor.local), func(f Floor) bool { return f.Kind == kind })
}

// TakeFloor asks for the floor, which must be granted.
func (m *Media) TakeFloor() {
	m.tb.Helper()
	m.Send(FloorRequest)
	m.Await(FloorGranted)
}

func (m *Media) receiveFloor(p Packet) {
	for data := p.Data; len(data) >= floorHeader && data[1] == rtcpApp; {
		length := 4 * (int(binary.BigEndian.Uint16(data[2:])) + 1)
		if length < floorHeader || length > len(data) {
			return
		}
		f := Floor{Kind{string(data[8:floorHeader]), data[0] & 0x0f}, parseFields(data[floorHeader:length])}
		if ssrc := f.Fields[ssrcField]; f.Kind == FloorGranted && len(ssrc) >= 4 {
			m.voiceSSRC.Store(binary.BigEndian.Uint32(ssrc))
		}
		switch {
		case data[0]&ackRequired == 0:
		case f.Kind.name == Connect.name:
			m.floor.send(m.sealedFloor(acknowledge, Field(reasonCodeField, 0, 0)), p.From)
		default:
			m.floor.send(m.sealedFloor(floorAck, Field(sourceField, 0, 0), Field(messageTypeField, f.Kind.subtype, 0)), p.From)
		}
		m.messages.put(f)
		data = data[length:]
	}
}

// parseFields takes whole words, so a field that fits has its padding too.
func parseFields(data []byte) map[byte][]byte {
	fields := map[byte][]byte{}
	for len(data) > 0 && 2+int(data[1]) <= len(data) {
		end := 2 + int(data[1])
		fields[data[0]], data = data[2:end], data[(end+3)/4*4:]
	}
	return fields
}
