package sdp

import (
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"edged/engine/internal/wire/amr"
)

var local = Local{Address: netip.MustParseAddr("192.0.2.9"), AudioPort: 5000, FloorPort: 5002}

const (
	head    = "v=0\no=- 7 8 IN IP4 192.0.2.1\ns=-\nc=IN IP4 192.0.2.1\nt=0 0\n"
	speech  = "m=audio 4000 RTP/AVP 97\na=rtpmap:97 AMR-WB/16000\n"
	control = "m=application 4002 udp MCPTT\n"
	// crowded has streams and formats to refuse around those to accept.
	crowded = head + "m=video 3000 RTP/AVP 96\n" + control + "a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_implicit_request\n" +
		"m=audio 4000 RTP/AVP 0 100 101 102\na=sendonly\n" +
		"a=rtpmap:100 AMR-WB/16000\na=fmtp:100 crc=1\n" +
		"a=rtpmap:101 AMR-WB/16000\na=fmtp:101 octet-align=1;mode-set=0,2\n" +
		"a=rtpmap:102 AMR-WB/16000\n" + speech
)

func parse(t *testing.T, text string) *Session {
	t.Helper()
	s, err := Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func termsOf(t *testing.T, text string) Terms {
	t.Helper()
	terms, err := parse(t, text).Terms()
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return terms
}

func checkText(t *testing.T, s *Session, want string) {
	t.Helper()
	if got := string(s.Marshal()); got != strings.ReplaceAll(want, "\n", "\r\n") {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestOffer(t *testing.T) {
	options := FloorOptions{Queueing: true, Priority: 5, Granted: true, ImplicitRequest: true, SSRC: 1, FloorSSRC: 4294967295}
	s := Offer(local, options)
	s.Origin.ID, s.Origin.Version = 3, 4
	checkText(t, s, `v=0
o=- 3 4 IN IP4 192.0.2.9
s=-
c=IN IP4 192.0.2.9
t=0 0
m=audio 5000 RTP/AVP 97 98
i=speech
a=rtpmap:97 AMR-WB/16000
a=fmtp:97 mode-change-capability=2;max-red=0
a=rtpmap:98 AMR-WB/16000
a=fmtp:98 octet-align=1;mode-change-capability=2;max-red=0
a=ptime:20
m=application 5002 udp MCPTT
a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_granted;mc_implicit_request;mc_ssrc=1;mc_floor_ssrc=4294967295
`)
	want := Terms{
		Audio: netip.MustParseAddrPort("192.0.2.9:5000"), Floor: netip.MustParseAddrPort("192.0.2.9:5002"),
		Formats: []amr.Format{{PayloadType: 97}, {PayloadType: 98, Packing: amr.OctetAligned}},
		Sends:   true, Receives: true, Options: options, AudioLine: 1, FloorLine: 2,
	}
	if got := termsOf(t, string(s.Marshal())); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAnswerKeepsTheLinesAndOnlyOfferedOptions(t *testing.T) {
	options := FloorOptions{Queueing: true, Priority: 9, Granted: true, ImplicitRequest: true, SSRC: 1, FloorSSRC: 2}
	checkText(t, Answer(parse(t, crowded), local, options), `v=0
o=- 0 0 IN IP4 192.0.2.9
s=-
c=IN IP4 192.0.2.9
t=0 0
m=video 0 RTP/AVP 96
m=application 5002 udp MCPTT
a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_implicit_request;mc_ssrc=1
m=audio 5000 RTP/AVP 101
i=speech
a=rtpmap:101 AMR-WB/16000
a=fmtp:101 octet-align=1;mode-set=0,2;mode-change-capability=2;max-red=0
a=ptime:20
a=recvonly
m=audio 0 RTP/AVP 97
`)
}

func TestDirections(t *testing.T) {
	for text, want := range map[string][2]bool{
		head + speech:                                   {true, true},
		head + speech + "a=sendonly":                    {true, false},
		head + "a=recvonly\n" + speech:                  {false, true},
		head + "a=inactive\n" + speech + "a=sendrecv\n": {true, true},
		head + speech + "a=inactive":                    {false, false},
		head + speech + "c=IN IP4 0.0.0.0":              {true, false},
	} {
		offer, answer := termsOf(t, text), termsOf(t, string(Answer(parse(t, text), local, FloorOptions{}).Marshal()))
		if [2]bool{offer.Sends, offer.Receives} != want || [2]bool{answer.Receives, answer.Sends} != want {
			t.Errorf("%q: offer %+v, answer %+v", text, offer, answer)
		}
		if answer.Floor.IsValid() || answer.FloorLine != 0 {
			t.Errorf("floor control was answered but not offered: %+v", answer)
		}
	}
}

func TestAddresses(t *testing.T) {
	terms := termsOf(t, head+speech+"c=IN IP6 2001:db8::1\n"+control)
	if terms.Audio.String() != "[2001:db8::1]:4000" || terms.Floor.String() != "192.0.2.1:4002" {
		t.Errorf("got %v and %v", terms.Audio, terms.Floor)
	}
	for address, want := range map[string]string{"fe80::1%eth0": "c=IN IP6 fe80::1\r\n", "::ffff:192.0.2.9": "c=IN IP4 192.0.2.9\r\n"} {
		if got := string(Offer(Local{Address: netip.MustParseAddr(address)}, FloorOptions{}).Marshal()); !strings.Contains(got, want) {
			t.Errorf("no %q in\n%s", want, got)
		}
	}
}

func TestSpellingsGiveTheSameTerms(t *testing.T) {
	clean := head + speech + "a=fmtp:97 octet-align=1;mode-set=1,2\n" + control + "a=fmtp:MCPTT mc_queueing;mc_priority=5\n"
	want := termsOf(t, clean)
	for _, change := range [][2]string{
		{"\n", "\r\n"}, {"\n", " \n\n"}, {"=5\n", "=5"}, {"=5\n", "=5\n\x00"}, {"v=0", "\ufeffv=0"},
		{"udp", "UDP"}, {"AMR-WB/16000", "amr-wb/16000/1"}, {"MCPTT", "mcptt"},
		{";", "; "}, {";mc", ":mc"}, {";mc", "\na=fmtp:MCPTT mc"}, {"1,2", "1, 2"}, {"=1", " = 1"},
		{"mc_queueing", "mc_queing;mc_new=1"}, {"mode-set", "crc=0;mode-set"},
		{"t=0 0\n", ""}, {"s=-", "a=tool:x\nb=AS:38\nrubbish"}, {"4000", "4000/2"}, {"AVP 97", "AVP 97 97 200"},
		{"IP4 192.0.2.1", "IP6 [::ffff:192.0.2.1]"}, {"7 8", "x 99999999999999999999999"},
	} {
		if got := termsOf(t, strings.ReplaceAll(clean, change[0], change[1])); !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, want %+v", change, got, want)
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	const unusable = "no usable AMR-WB"
	for text, want := range map[string]string{
		"":                                 "no m= line",
		head + "m=audio 4000":              "line 6",
		head + "m=audio 70000 RTP/AVP 97":  `"70000" is not a port`,
		"c=IN IP4\n" + speech:              "has no address",
		head + "a=x\ry\n" + speech:         "control character",
		head + strings.Repeat(speech, 256): "more than 255",
		speech:                             "no c= line",
		"c=IN IP4 example.org\n" + speech:  "not a unicast IP address",
		"c=IN IP4 224.0.0.1/1\n" + speech:  "not a unicast IP address",
		head + control:                     unusable,

		head + speech + "a=fmtp:97 crc=1":                     unusable,
		head + speech + "a=fmtp:97 robust-sorting=1":          unusable,
		head + speech + "a=fmtp:97 interleaving=4":            unusable,
		head + speech + "a=fmtp:97 mode-set=9":                unusable,
		head + strings.Replace(speech, "16000", "16000/2", 1): unusable,
		head + strings.Replace(speech, "AVP", "SAVP", 1):      unusable,
		head + strings.Replace(speech, "4000", "0", 1):        unusable,
	} {
		s, err := Parse([]byte(text))
		if err == nil {
			_, err = s.Terms()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200q: got %v, want %q", text, err, want)
		}
	}
}

func TestWithOptionsAndSameMedia(t *testing.T) {
	s := parse(t, crowded)
	if s.Origin.ID != 7 || s.Origin.Version != 8 {
		t.Errorf("origin is %+v", s.Origin)
	}
	changed := s.WithOptions(FloorOptions{Priority: 2})
	want := termsOf(t, crowded)
	want.Options = FloorOptions{Priority: 2}
	if got := termsOf(t, string(changed.Marshal())); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if !s.SameMedia(parse(t, strings.Replace(crowded, "7 8", "7 9", 1))) {
		t.Error("the original was changed, or a new version counts as new media")
	}
	if s.SameMedia(changed) || s.SameMedia(nil) {
		t.Error("different media count as the same")
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(crowded))
	f.Add(Offer(local, FloorOptions{Queueing: true}).Marshal())
	f.Fuzz(func(t *testing.T, data []byte) {
		offer, err := Parse(data)
		if err != nil {
			return
		}
		answer := parse(t, string(Answer(offer, local, FloorOptions{}).Marshal()))
		if len(answer.streams) != len(offer.streams) {
			t.Fatalf("%d streams answer %d", len(answer.streams), len(offer.streams))
		}
		if offered, err := offer.Terms(); err == nil {
			if got, err := answer.Terms(); err != nil || got.Formats[0] != offered.Formats[0] || got.FloorLine != offered.FloorLine {
				t.Fatalf("%+v is answered by %+v, %v", offered, got, err)
			}
		}
	})
}
