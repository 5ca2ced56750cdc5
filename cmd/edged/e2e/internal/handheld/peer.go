package handheld

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
)

// This file has what a handheld needs to play another system's server.

// The type and the Info-Package of a talker who is handed over in a merge.
const (
	FloorRequestType    = "application/vnd.3gpp.mcptt-floor-request+xml"
	FloorRequestPackage = "g.3gpp.mcptt-floor-request"
)

const (
	userField = 6
	// TrackField is the ID of Track Info.
	TrackField = 11
)

// Address is where it takes SIP.
func (h *Handheld) Address() netip.AddrPort { return h.local }

// Respond gives an invitation any response. A 200 gets SDP before the parts.
func (c *Call) Respond(status string, headers []string, parts ...Part) {
	c.h.mutex.Lock()
	defer c.h.mutex.Unlock()
	if status == "200 OK" {
		parts = append([]Part{{SDPType, c.h.Media.Answer(c.Setup)}}, parts...)
	}
	c.ringing = status[0] == '1'
	c.reply(c.Setup, status, append(headers, c.h.contact()), parts...)
}

// HandOver sends the INFO that names a talker, and returns the response.
func (c *Call) HandOver(user string, priority int, reference uint32) *Message {
	c.h.tb.Helper()
	text := fmt.Sprintf(`<mcptt-floor-request xmlns="urn:3gpp:ns:mcpttFloorRequest:1.0"><floor-type>general</floor-type>`+
		`<ssrc>%d</ssrc><floor-priority>%d</floor-priority><user-id>%s</user-id><track-info><queueing-capability>1</queueing-capability>`+
		`<participant-type>unknown</participant-type><floor-participant-reference>%d</floor-participant-reference></track-info>`+
		`<floor-indicator>32768</floor-indicator></mcptt-floor-request>`, c.h.Media.voiceSSRC.Load(), priority, URI(user), reference)
	return c.h.transact(c.dialog, Request{
		Method: "INFO", URI: c.Setup.Contact(), Parts: []Part{{FloorRequestType, text}},
		Headers: []string{"Info-Package: " + FloorRequestPackage, "Content-Disposition: Info-Package"},
	})
}

// LongField makes a field of any length.
func LongField(id byte, value []byte) []byte {
	return padded(append([]byte{id, byte(len(value))}, value...))
}

func padded(data []byte) []byte { return append(data, make([]byte, -len(data)&3)...) }

// User makes a User ID field.
func User(name string) []byte { return LongField(userField, []byte(URI(name))) }

// Track makes the Track Info of a participant who can queue (TS 24.380 8.2.3.13).
func Track(reference uint32) []byte {
	const kind = "unknown"
	return LongField(TrackField, binary.BigEndian.AppendUint32(slices.Concat([]byte{1, byte(len(kind))}, padded([]byte(kind))), reference))
}

// References returns those in a message's Track Info.
func (f Floor) References() (references []uint32) {
	track := f.Fields[TrackField]
	if len(track) < 2 {
		return nil
	}
	for rest := track[min(len(track), 2+(int(track[1])+3)/4*4):]; len(rest) >= 4; rest = rest[4:] {
		references = append(references, binary.BigEndian.Uint32(rest))
	}
	return references
}

// Arrived is Heard for a path that may lose packets, or carry a NAT's keep-alives.
func (m *Media) Arrived() (arrived []Frame) {
	format := m.Format()
	for _, p := range m.packets.all() {
		if len(p.Data) > rtpHeader && int(p.Data[1]&^markerBit) == format.PayloadType {
			frames, _ := format.unpack(p.Data[rtpHeader:]) // shows as a lost frame
			arrived = append(arrived, frames...)
		}
	}
	return arrived
}
