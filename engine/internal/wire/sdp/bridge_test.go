package sdp

import (
	"strings"
	"testing"
)

const movedHead = "v=0\no=- 0 0 IN IP4 192.0.2.9\ns=-\nc=IN IP4 192.0.2.9\nt=0 0\n"

func TestAtMovesOnlyTheUsableStreams(t *testing.T) {
	original := parse(t, strings.Replace(crowded, "a=sendonly\n", "c=IN IP4 192.0.2.2\na=rtcp:4001\na=sendonly\n", 1))
	before := string(original.Marshal())
	checkText(t, original.At(local), movedHead+"m=video 0 RTP/AVP 96\n"+
		"m=application 5002 udp MCPTT\na=fmtp:MCPTT mc_queueing;mc_priority=5;mc_implicit_request\n"+
		"m=audio 5000 RTP/AVP 0 100 101 102\na=sendonly\n"+
		"a=rtpmap:100 AMR-WB/16000\na=fmtp:100 crc=1\n"+
		"a=rtpmap:101 AMR-WB/16000\na=fmtp:101 octet-align=1;mode-set=0,2\n"+
		"a=rtpmap:102 AMR-WB/16000\nm=audio 0 RTP/AVP 97\n")
	if string(original.Marshal()) != before {
		t.Error("the original changed")
	}
}

func TestAtKeepsAHoldAndOpensNothingWithoutSpeech(t *testing.T) {
	checkText(t, parse(t, head+speech+"c=IN IP4 0.0.0.0\na=sendrecv\n").At(local),
		movedHead+"m=audio 5000 RTP/AVP 97\na=rtpmap:97 AMR-WB/16000\na=sendonly\n")
	checkText(t, parse(t, head+control).At(local), movedHead+"m=application 0 udp MCPTT\n")
}
