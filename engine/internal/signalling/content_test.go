package signalling

import (
	"testing"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
)

// FuzzMessage changes whole messages, which reaches what FuzzReceive's headers
// cannot: the start line, the framing, and MIME with all that it may hold.
func FuzzMessage(f *testing.F) {
	head := func(method string) string {
		return method + " sip:mcptt@example.org SIP/2.0\r\nv: SIP/2.0/UDP 192.0.2.2:5062;rport;branch=z9hG4bK1\r\nf: <sip:ann@example.org>;tag=1\r\n" +
			"t: <sip:mcptt@example.org>\r\ni: 1\r\nCSeq: 1 " + method + "\r\nm: <sip:ann@192.0.2.2>\r\n"
	}
	info := string((&body.Info{RequestURI: fire, Emergency: body.True}).Marshal())
	f.Add([]byte(head("INVITE") + "c: multipart/mixed;boundary=a\r\n\r\n--a\r\nContent-Type: application/sdp\r\n\r\n" + string(answer(5000).Media.Marshal()) +
		"\r\n--a\r\nContent-Type: multipart/related;boundary=\"b\"\r\n\r\n--b\r\nContent-Type: " + body.InfoType + "\r\nContent-ID: <1>\r\n\r\n" + info + "\r\n--b--\r\n--a--\r\n"))
	f.Add([]byte(head("REGISTER") + `Authorization: Digest username="ann", realm="example.org", nonce="0", uri="sip:a", response="0", qop=auth, nc=00000001` + "\r\n\r\n"))
	f.Add([]byte(head("MESSAGE") + "c: " + body.InfoType + "\r\n\r\n" + info))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Parse(data)
		if err != nil {
			return
		}
		_, _ = m.content()
		for _, proved := range []bool{true, false} {
			p := facingServer(t)
			p.stack.config.Transport = SendFunc(func(_ signal.Flow, sent *Message) {
				if _, err := Parse(sent.Bytes()); err != nil && len(sent.Bytes()) <= MaxMessageSize {
					t.Errorf("%v in our own:\n%s", err, sent.Bytes())
				}
			})
			if proved {
				p.stack.config.Server.InProcessUser, p.flow.Transport = ann, signal.InProcess
			}
			p.onInvite = func(s signal.Incoming) { s.Respond(signal.Refusal(signal.BusyHere)) }
			p.stack.Receive(p.flow, m)
		}
	})
}
