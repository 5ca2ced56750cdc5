package mcpt

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"
)

const client, server = 0x11111111, 0x22222222

func octets(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// vectors are packets laid out from TS 24.380 clause 8, not by this package.
var vectors = []struct {
	text    string
	packet  string
	message Message
}{
	{"Request priority=5", "80cc0004 11111111 4d435054 00020500 0d028400",
		Message{Type: Request, SSRC: client, Priority: Some[uint8](5), Indicator: Normal | Queueing}},
	{"Granted 30s priority=5 ack", "91cc0006 22222222 4d435054 0102001e 0e06aaaa aaaa0000 00020500",
		Message{Type: Granted, AckRequired: true, SSRC: server, Seconds: Some[uint16](30), TalkerSSRC: Some[uint32](0xaaaaaaaa), Priority: Some[uint8](5)}},
	{"Ack Granted", "8acc0004 11111111 4d435054 0a020000 0c020100",
		Message{Type: Ack, SSRC: client, Source: Some(FromParticipant), Acked: Some(Granted)}},
	{"Taken a seq=7", "82cc000a 22222222 4d435054 040b7369 703a6140 782e6f72 67000000 05020001 08020007 0e06aaaa aaaa0000",
		Message{Type: Taken, SSRC: server, GrantedParty: "sip:a@x.org", MayRequest: Some(true), Sequence: Some[uint16](7), TalkerSSRC: Some[uint32](0xaaaaaaaa)}},
	{`Deny cause=1 "busy"`, "83cc0004 22222222 4d435054 02060001 62757379",
		Message{Type: Deny, SSRC: server, DenyCause: DenyTaken, Phrase: "busy"}},
	{"QueuePositionInfo position=2 priority=5", "89cc0003 22222222 4d435054 03020205",
		Message{Type: QueuePositionInfo, SSRC: server, Queue: Some(QueueInfo{2, 5})}},
	{"Revoke cause=4 emergency", "86cc0004 22222222 4d435054 02020004 0d021000",
		Message{Type: Revoke, SSRC: server, RevokeCause: RevokePreEmpted, Indicator: Emergency}},
	{"Idle seq=8", "85cc0003 22222222 4d435054 08020008",
		Message{Type: Idle, SSRC: server, Sequence: Some[uint16](8)}},
	{"Request priority=5 track=[1020304]", "80cc0007 33333333 4d435054 00020500 0b0e0107 756e6b6e 6f776e00 01020304",
		Message{Type: Request, SSRC: 0x33333333, Priority: Some[uint8](5), Track: Some(TrackInfo{true, "unknown", []uint32{0x01020304}})}},
	{"Taken a,b multi-talker", "82cc0008 22222222 4d435054 0d020080 0f050201 61016200 100a0200 00000001 00000002",
		Message{Type: Taken, SSRC: server, Indicator: MultiTalker, GrantedUsers: []string{"a", "b"}, GrantedSSRCs: []uint32{1, 2}}},
	{"ReleaseMultiTalker a", "8fcc0005 22222222 4d435054 06016100 0e060000 00010000",
		Message{Type: ReleaseMultiTalker, SSRC: server, User: "a", TalkerSSRC: Some[uint32](1)}},
	{"QueuedRequests result a partly-done", "8ecc0006 22222222 4d435054 15020001 16030101 61000000 17020005",
		Message{Type: QueuedRequests, SSRC: server, Purpose: Some(CancelResult), QueuedUsers: []string{"a"}, Result: Some(PartlyCancelled)}},
	{"Connect prearranged g ack", "90cc000b 22222222 4d435043 010c0373 69703a73 40782e6f 72670000 030b7369 703a6740 782e6f72 67000000 00020102",
		Message{Type: Connect, AckRequired: true, SSRC: server, Session: Some(SessionIdentity{PrearrangedSession, "sip:s@x.org"}), Group: "sip:g@x.org", Streams: Some(Streams{1, 2})}},
	{`Connect from=a unconfirmed "w"`, "80cc0005 22222222 4d435043 02017700 04020000 05016100",
		Message{Type: Connect, SSRC: server, Warning: "w", Confirmed: Some(false), Inviter: "a"}},
	{"Acknowledge accepted", "82cc0003 11111111 4d435043 06020000",
		Message{Type: Acknowledge, SSRC: client, Reason: Some(Accepted)}},
}

func TestVectors(t *testing.T) {
	for _, v := range vectors {
		packet := octets(t, v.packet)
		if got := v.message.Append([]byte{9}); !bytes.Equal(got[1:], packet) || got[0] != 9 {
			t.Errorf("%s is written as %x, want 09%x", v.text, got, packet)
		}
		if got, err := Parse(packet); err != nil || !reflect.DeepEqual(got, []Message{v.message}) {
			t.Errorf("%s is read as %#v, %v", v.text, got, err)
		}
		if got := v.message.String(); got != v.text {
			t.Errorf("got %q, want %q", got, v.text)
		}
	}
}

var peerForms = []struct{ name, datagram, want string }{
	{"two in a datagram", "88cc0002 11111111 4d435054 84cc0002 11111111 4d435054", "QueuePositionRequest; Release"},
	{"after a receiver report", "80c90001 11111111 84cc0002 11111111 4d435054", "Release"},
	{"after an unknown subtype", "8ccc0002 11111111 4d435054 84cc0002 11111111 4d435054", "Release"},
	{"early field numbers", "80cc0004 11111111 4d435054 66020500 74021000", "Request priority=5 emergency"},
	{"ack bit kept in the acked type", "8acc0003 11111111 4d435054 0c021400", "Ack Release"},
	{"a location", "85cc0004 22222222 4d435054 13010000 08020008", "Idle seq=8"},
	{"a long unknown field", "85cc0005 22222222 4d435054 c0000208 02000000 08020008", "Idle seq=8"},
	{"a short field", "85cc0004 22222222 4d435054 0d011000 08020008", "Idle seq=8"},
	{"a field that overruns", "85cc0004 22222222 4d435054 08020008 0dff1000", "Idle seq=8"},
	{"RTCP padding", "a5cc0004 22222222 4d435054 08020008 08020004", "Idle seq=8"},
	{"track length without its padding", "80cc0006 33333333 4d435054 0b070101 78000000 01020304 00020500", "Request priority=5 track=[1020304]"},
	{"track with no reference", "80cc0003 33333333 4d435054 0b020100", "Request"},
	{"list with wide lengths", "8ecc0005 11111111 4d435054 16070200 01610001 62000000", "QueuedRequests a,b"},
	{"list cut short", "8ecc0004 11111111 4d435054 16030201 61000000", "QueuedRequests"},
	{"padding counted in a string", "82cc0003 22222222 4d435054 04026100", "Taken a"},
}

func TestFormsThatPeersSend(t *testing.T) {
	for _, c := range peerForms {
		messages, err := Parse(octets(t, c.datagram))
		var got []string
		for _, m := range messages {
			got = append(got, m.String())
		}
		if err != nil || strings.Join(got, "; ") != c.want {
			t.Errorf("%s: got %q, %v; want %q", c.name, got, err, c.want)
		}
	}
}

func TestUnusableDatagrams(t *testing.T) {
	for datagram, want := range map[string]string{
		"":                              "no known",
		"80":                            "does not start",
		"40cc0002 11111111 4d435054":    "does not start",
		"80cc0003 11111111 4d435054":    "got 12 octets, want 16",
		"80cc0002 11111111 4d435054 00": "does not start",
		"80cc0001 11111111":             "no known",
		"80cc0002 11111111 506f4331":    "no known",
		"90cc0002 11111111 4d435054":    "no known",
		"83cc0002 11111111 4d435043":    "no known",
		"a0cc0002 11111111 4d435054":    "no known",
	} {
		if got, err := Parse(octets(t, datagram)); got != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, %v; want an error with %q", datagram, got, err, want)
		}
	}
}

func TestOversizeFieldsLeaveThePacketSound(t *testing.T) {
	long, third := strings.Repeat("é", 200), strings.Repeat("x", 100)
	sent := Message{Type: Deny, DenyCause: DenyOther, Phrase: long, User: long, GrantedUsers: []string{third, third, third}, GrantedSSRCs: make([]uint32, 100), Indicator: Peril}
	messages, err := Parse(sent.Append(nil))
	if err != nil {
		t.Fatal(err)
	}
	m := messages[0]
	if len(m.Phrase) != 252 || !utf8.ValidString(m.Phrase) || m.User != "" || len(m.GrantedUsers) != 2 || len(m.GrantedSSRCs) != 63 || m.Indicator != Peril {
		t.Errorf("got %#v", m)
	}
}

func FuzzParse(f *testing.F) {
	for _, v := range vectors {
		f.Add(octets(f, v.packet))
	}
	for _, c := range peerForms {
		f.Add(octets(f, c.datagram))
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		messages, _ := Parse(datagram)
		for _, m := range messages {
			if again, err := Parse(m.Append(nil)); err != nil || !reflect.DeepEqual(again, []Message{m}) {
				t.Fatalf("%#v came back as %#v, %v", m, again, err)
			}
		}
	})
}
