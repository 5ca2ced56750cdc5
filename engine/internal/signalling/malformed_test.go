package signalling

import (
	"strings"
	"testing"
	"time"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
)

var faults = []struct{ change, status, says string }{
	{"From:", "400", "the From header"},
	{"From: <sip:ann@example.org", "400", "the From header"},
	{"To:", "400", "the To header"},
	{"Call-ID:", "400", "the Call-ID header"},
	{"CSeq: 9 BYE", "400", "the CSeq header"},
	{"CSeq: 99999999999 INVITE", "400", "the CSeq header"},
	{"no colon", "400", "a header line"},
	{"Content-Length: 10", "400", "Content-Length says 10"},
	{"Content-Length: -1", "400", "Content-Length is not a number"},
	{"Expires: soon", "400", "the Expires header"},
	{"Require: timer, precondition", "420", "Unsupported: precondition\r\n"},
	{withBody("image/png", "x"), "415", "Accept: application/sdp"},
	{withBody("", "x"), "400", "no Content-Type"},
	{withBody(sdpType, "nonsense"), "400", "application/sdp body is malformed"},
	{withBody(body.InfoType, "<mcpttinfo>"), "400", "mcptt-info+xml body is malformed"},
	{withBody(mixedType, "x"), "400", "multipart body is malformed"},
	{withBody(mixedType+";boundary=b", "--b\r\n\r\ncut short"), "400", "multipart body is malformed"},
	{withBody(mixedType+";boundary=b", "--b\r\nContent-Type: application/pidf+xml\r\n\r\n<\r\n--b--"), "400", "pidf+xml body is malformed"},
}

func TestMalformedRequestIsRefusedWithItsCause(t *testing.T) {
	for _, fault := range faults {
		p := facingServer(t)
		p.newLeg().send("INVITE", fault.change)
		has(t, p.got(fault.status), fault.says)
		equal(t, p.stack.Malformed() == 1, fault.status != "420")
		p.heard()
		p.leaksNothing()
	}
}

func TestMalformedRequestLeavesItsDialogAlone(t *testing.T) {
	p := facingServer(t)
	l := p.call()
	for _, fault := range faults {
		l.send("INVITE", fault.change, "Contact: <sip:elsewhere@192.0.2.2:9>")
		p.got(fault.status)
		p.wait(transactionTimeout)
		p.inbox = nil
	}
	p.heard()
	p.session.End()
	has(t, p.got("BYE"), "BYE sip:peer@192.0.2.2:5062 ")
}

func TestUnservableRequests(t *testing.T) {
	p := facingServer(t)
	p.newLeg().send("DANCE")
	has(t, p.got("501"), "Allow: INVITE")
	p.newLeg().send("INVITE", "Contact:")
	has(t, p.got("400"), "the Contact header")
	p.newLeg().send("MESSAGE", "Content-Encoding: gzip", withBody(textType, "x"))
	p.got("415")
	for _, method := range []string{"BYE", "CANCEL", "NOTIFY"} {
		p.newLeg().send(method)
		p.got("481")
	}
	for line, status := range map[string]string{"tel:112 SIP/2.0": "416", "sip:a@b SIP/3.0": "505"} {
		p.deliver(mustParse(t, strings.Replace(p.newLeg().text("MESSAGE"), "sip:mcptt@example.org SIP/2.0", line, 1)))
		p.got(status)
	}
	p.heard()
}

func TestWhatCannotBeAnsweredIsCounted(t *testing.T) {
	p := facingServer(t)
	p.newLeg().send("INVITE", "Via:")
	p.newLeg().send("ACK", "From:")
	p.deliver(mustParse(t, "SIP/2.0 200 OK\r\n\r\n"))
	p.got()
	equal(t, p.stack.Malformed(), 3)
	for _, text := range []string{"", "GET / HTTP/1.1\r\n\r\n", "SIP/2.0 99 Low\r\n\r\n", p.newLeg().text("MESSAGE") + strings.Repeat("x", MaxMessageSize)} {
		if _, err := Parse([]byte(text)); err == nil {
			t.Errorf("parsed %.40q", text)
		}
	}
}

// FuzzReceive sends each input to a server, outside a dialog and inside one, and
// as the response to an INVITE.
func FuzzReceive(f *testing.F) {
	for _, fault := range faults {
		f.Add("INVITE", "sip:a@b", fault.change, "")
	}
	f.Add("REFER", "sip:[::1]:5;lr?a=b", "Refer-To: <sip:fire@example.org;method=BYE?body=%3C&Content-Type=a%0D%0A>", "Target-Dialog: a;local-tag=b")
	f.Add("REGISTER", "sip:b;", `Contact: "a" <sip:a@[::1];x=y>;expires=1, *`, "Path: <sip:c>, <")
	f.Add("SUBSCRIBE", "sips:a:b@c", "Event: presence;id=1", "Record-Route: <sip:1.2.3.4;transport=tcp>")
	f.Add("PRACK", "sip:a", "RAck: 1 1 INVITE", "Session-Expires: 1;refresher=uas")
	f.Fuzz(func(t *testing.T, method, uri, one, two string) {
		p := facingServer(t)
		established := p.call()
		started, invite := p.invited()
		p.stack.config.Transport = SendFunc(func(signal.Flow, *Message) {})
		sessions := []signal.Session{started, p.session}
		p.onInvite = func(s signal.Incoming) { sessions = append(sessions, s); s.Respond(answer(5000)) }
		for _, l := range []*leg{p.newLeg(), established} {
			text := strings.Replace(l.text(method, one, two), "sip:mcptt@example.org", uri, 1)
			if m, err := Parse([]byte(text)); err == nil {
				p.deliver(m)
			}
		}
		if len(one)+len(two) < MaxMessageSize/2 {
			p.reply(invite, 183, one, two)
			p.reply(invite, 200, one, two)
		}
		p.wait(time.Second)
		for _, s := range sessions {
			s.End()
		}
		p.leaksNothing()
	})
}
