package sdp

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"edged/hal"
)

const phoneOffer = `v=0
c=IN IP4 192.0.2.7
m=video 5000 RTP/AVP 31
m=audio 4000 RTP/AVP 18 96 9 8 101 102
a=rtpmap:96 OPUS/48000/2
a=rtpmap:8 pcma/8000/1
a=rtpmap:101 telephone-event/8000
a=rtpmap:102 telephone-event/48000
a=sendonly
`

var (
	everyCodec = []hal.PhoneCodec{hal.Opus, hal.G722, hal.PCMA, hal.PCMU}
	phoneLocal = Local{Address: netip.MustParseAddr("192.0.2.1"), AudioPort: 20000}
)

func TestPhoneGetsItsFirstCodecThatWeHave(t *testing.T) {
	offer, err := Parse([]byte(phoneOffer))
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []string{"96 102", "9 101", "8 101"} {
		terms, err := offer.PhoneTerms(everyCodec[i:])
		if err != nil {
			t.Fatal(err)
		}
		answer := string(AnswerPhone(offer, terms, phoneLocal).Marshal())
		if !strings.Contains(answer, "m=video 0 RTP/AVP 31\r\nm=audio 20000 RTP/AVP "+want+"\r\n") || !strings.Contains(answer, "a=recvonly") {
			t.Errorf("want %s in:\n%s", want, answer)
		}
	}
	if _, err := offer.PhoneTerms(everyCodec[3:]); err == nil {
		t.Error("PCMU was not offered")
	}
}

func FuzzPhoneTerms(f *testing.F) {
	f.Add([]byte(phoneOffer))
	f.Add(OfferPhone(phoneLocal, everyCodec).Marshal())
	f.Fuzz(func(t *testing.T, data []byte) {
		offer, err := Parse(data)
		if err != nil {
			return
		}
		if terms, err := offer.PhoneTerms(everyCodec); err == nil {
			if agreed, err := AnswerPhone(offer, terms, phoneLocal).PhoneTerms(everyCodec); err != nil || !slices.Contains(terms.Formats, agreed.Formats[0]) {
				t.Errorf("got %v, %v", agreed, err)
			}
		}
	})
}
