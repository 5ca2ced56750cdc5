package sdp

import (
	"strings"
	"testing"

	"edged/hal"
)

const someKey = "inline:MDEyMzQ1Njc4OTAxMjM0NTY3ODkwMTIzNDU2Nzg5"

func keyed(t testing.TB, channel Channel, crypto string) *Session {
	s, err := Parse([]byte("c=IN IP4 192.0.2.1\nm=audio 4000 RTP/SAVP 97\na=rtpmap:97 AMR-WB/16000\na=crypto:" + crypto))
	if err != nil {
		t.Skip(err)
	}
	s.ArrivedBy(channel)
	return s
}

func TestOnlyAPlainKeyInsideTLSIsUsable(t *testing.T) {
	const good = "1 AES_CM_128_HMAC_SHA1_80 " + someKey
	for crypto, want := range map[string]bool{
		good: true, good + "|2^31": true, good + "|2^31|1:4": false, good + " UNENCRYPTED_SRTP": false, good + "AAAA": false,
		"1 AEAD_AES_128_GCM " + someKey: false, "1 NULL_HMAC_SHA1_80 inline:": false,
	} {
		if terms, err := keyed(t, OverTLS, crypto).Terms(); (err == nil) != want || terms.Protected != want {
			t.Errorf("%s: protected is %v, with error %v", crypto, terms.Protected, err)
		}
	}
	if _, err := keyed(t, InClear, good).Terms(); err == nil {
		t.Error("a key that came in clear was taken")
	}
	if passed := string(keyed(t, OverTLS, good).At(Local{AudioPort: 2}).Marshal()); strings.Contains(passed, "crypto") || strings.Contains(passed, "SAVP") {
		t.Errorf("a bridge passes the key on:\n%s", passed)
	}
}

func FuzzKeys(f *testing.F) {
	f.Add("1 AES_CM_128_HMAC_SHA1_80 " + someKey + "|2^20")
	f.Fuzz(func(t *testing.T, crypto string) {
		keys, _ := keyed(t, OverTLS, crypto).Keys()
		again, _ := Offer(Local{AudioPort: 2}, FloorOptions{}).WithKeys(keys, true).Keys()
		if len(again) != len(keys) || len(keys) > 0 && again[0] != keys[0] {
			t.Errorf("%v came back as %v", keys, again)
		}
	})
}

// FuzzKeyedPhone holds the phone's voice to the stream that the keys guard.
func FuzzKeyedPhone(f *testing.F) {
	const keyedStream, clearStream = "m=audio 4000 RTP/SAVP 9\na=crypto:1 AES_CM_128_HMAC_SHA1_80 " + someKey + "\n", "m=audio 4002 RTP/AVP 8\n"
	for _, streams := range []string{keyedStream, keyedStream + clearStream, clearStream + keyedStream, strings.Replace(keyedStream, "SAVP", "AVP", 1)} {
		f.Add("c=IN IP4 192.0.2.1\n"+streams, false)
		f.Add("c=IN IP4 192.0.2.1\n"+streams, true)
	}
	f.Fuzz(func(t *testing.T, text string, lacksCodecs bool) {
		offer, err := Parse([]byte(text))
		if err != nil {
			return
		}
		offer.ArrivedBy(OverTLS)
		codecs := everyPhoneCodec
		if lacksCodecs {
			codecs = []hal.PhoneCodec{hal.PCMA}
		}
		terms, err := offer.PhoneTerms(codecs)
		if err != nil {
			return
		}
		keys, insists := offer.Keys()
		speech, _ := offer.Speech()
		if terms.Protected != (len(keys) > 0) || terms.Protected && terms.Audio != speech.Audio {
			t.Fatalf("%+v with the keys %v of %+v", terms, keys, speech)
		}
		answered, _ := AnswerPhone(offer, terms, phoneLocal).WithKeys(keys, insists).PhoneTerms(codecs)
		if answered.Protected != terms.Protected || answered.line != terms.line {
			t.Errorf("%+v is answered with %+v", terms, answered)
		}
	})
}
