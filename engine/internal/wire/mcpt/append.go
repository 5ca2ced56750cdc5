package mcpt

import (
	"encoding/binary"
	"unicode/utf8"
)

// Append adds the message's packet to dst. A field holds 255 octets: prose and
// lists are cut to fit, and a longer identity is left out rather than changed.
func (m Message) Append(dst []byte) []byte {
	start := len(dst)
	first := version2 | byte(m.Type&subtypeMask)
	if m.AckRequired && m.Type.mayAskForAck() {
		first |= ackBit
	}
	w := writer(binary.BigEndian.AppendUint32(append(dst, first, packetAPP, 0, 0), m.SSRC))
	if m.Type.CallControl() {
		w = append(w, callName...)
		w.callFields(&m)
	} else {
		w = append(w, floorName...)
		w.floorFields(&m)
	}
	binary.BigEndian.PutUint16(w[start+2:], uint16((len(w)-start)/4-1))
	return w
}

type writer []byte

// floorFields keeps the order that TS 24.380 8.2 gives for each message.
func (w *writer) floorFields(m *Message) {
	w.number(fieldDuration, m.Seconds.Value, m.Seconds.Present)
	if m.Type == Granted {
		w.ssrc(m.TalkerSSRC)
	}
	w.number(fieldPriority, pair(m.Priority.Value, 0), m.Priority.Present)
	w.cause(m)
	w.text(fieldGrantedParty, m.GrantedParty)
	w.flag(fieldMayRequest, m.MayRequest)
	w.text(fieldUser, m.User)
	if m.Type == ReleaseMultiTalker {
		w.ssrc(m.TalkerSSRC)
	}
	w.number(fieldQueueInfo, pair(m.Queue.Value.Position, m.Queue.Value.Priority), m.Queue.Present)
	w.number(fieldSequence, m.Sequence.Value, m.Sequence.Present)
	w.number(fieldSource, uint16(m.Source.Value), m.Source.Present)
	w.number(fieldAcked, pair(byte(m.Acked.Value&subtypeMask), 0), m.Acked.Present)
	w.number(fieldPurpose, uint16(m.Purpose.Value), m.Purpose.Present)
	w.list(fieldQueuedUsers, m.QueuedUsers)
	w.number(fieldResult, uint16(m.Result.Value), m.Result.Present)
	w.track(m.Track)
	w.number(fieldIndicator, uint16(m.Indicator), m.Indicator != 0)
	if m.Type != Granted && m.Type != ReleaseMultiTalker {
		w.ssrc(m.TalkerSSRC)
	}
	w.text(fieldAlias, m.Alias)
	w.list(fieldGrantedUsers, m.GrantedUsers)
	if ssrcs := m.GrantedSSRCs[:min(len(m.GrantedSSRCs), (maxValue-2)/4)]; len(ssrcs) > 0 {
		w.field(fieldGrantedSSRCs, appendWords([]byte{byte(len(ssrcs)), 0}, ssrcs...))
	}
}

func (w *writer) callFields(m *Message) {
	if m.Session.Present {
		w.field(fieldSession, append([]byte{byte(m.Session.Value.Type)}, m.Session.Value.URI...))
	}
	w.text(fieldGroup, m.Group)
	w.number(fieldStreams, pair(m.Streams.Value.Audio, m.Streams.Value.Floor), m.Streams.Present)
	w.text(fieldWarning, cut(m.Warning, maxValue))
	w.flag(fieldAnswerState, m.Confirmed)
	w.text(fieldInviter, m.Inviter)
	w.number(fieldReason, uint16(m.Reason.Value), m.Reason.Present)
}

func (w *writer) field(id byte, value []byte) {
	if len(value) > maxValue {
		return
	}
	*w = append(append(*w, id, byte(len(value))), value...)
	*w = append(*w, make([]byte, padded(2+len(value))-2-len(value))...)
}

func (w *writer) number(id byte, n uint16, present bool) {
	if present {
		*w = binary.BigEndian.AppendUint16(append(*w, id, 2), n)
	}
}

func (w *writer) flag(id byte, f Optional[bool]) { w.number(id, uint16(bit(f.Value)), f.Present) }

func (w *writer) text(id byte, s string) {
	if s != "" {
		w.field(id, []byte(s))
	}
}

func (w *writer) ssrc(ssrc Optional[uint32]) {
	if ssrc.Present {
		*w = append(binary.BigEndian.AppendUint32(append(*w, fieldSSRC, 6), ssrc.Value), 0, 0)
	}
}

func (w *writer) cause(m *Message) {
	if cause := m.cause(); cause != 0 || m.Phrase != "" {
		w.field(fieldCause, append(binary.BigEndian.AppendUint16(nil, cause), cut(m.Phrase, maxValue-2)...))
	}
}

func (m *Message) cause() uint16 {
	if m.Type == Revoke {
		return uint16(m.RevokeCause)
	}
	return uint16(m.DenyCause)
}

func (w *writer) track(track Optional[TrackInfo]) {
	if t := track.Value; track.Present {
		value := make([]byte, 2+padded(len(t.ParticipantType)))
		value[0], value[1] = bit(t.Queueing), byte(len(t.ParticipantType))
		copy(value[2:], t.ParticipantType)
		w.field(fieldTrack, appendWords(value, t.References...))
	}
}

// list stops at the first entry that does not fit, so that those before it stay
// in step with a list of SSRCs.
func (w *writer) list(id byte, entries []string) {
	value := []byte{0}
	for _, entry := range entries {
		if entry == "" || len(value)+1+len(entry) > maxValue {
			break
		}
		value = append(append(value, byte(len(entry))), entry...)
		value[0]++
	}
	if value[0] > 0 {
		w.field(id, value)
	}
}

func appendWords(b []byte, words ...uint32) []byte {
	for _, word := range words {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return b
}

func pair(first, second byte) uint16 { return uint16(first)<<8 | uint16(second) }

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}

// cut shortens s to at most size octets, between characters.
func cut(s string, size int) string {
	if len(s) <= size {
		return s
	}
	for size > 0 && !utf8.RuneStart(s[size]) {
		size--
	}
	return s[:size]
}
