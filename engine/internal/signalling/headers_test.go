package signalling

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
)

const (
	tagsText = `+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	chatInfo = `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><session-type>chat</session-type></mcptt-Params></mcpttinfo>`
)

func TestInviteHeadersOfEachRole(t *testing.T) {
	both := []string{
		"Accept-Contact: *;+g.3gpp.mcptt;require;explicit\r\n",
		`Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit`,
		"Supported: timer, tdialog, norefersub, 100rel\r\n", "Session-Expires: 1800\r\n", "Recv-Info: g.3gpp.mcptt-info", "Allow: INVITE", ";rport\r\n",
	}
	_, invite := facingClient(t).invited()
	has(t, invite, append(both, "P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt", "!P-Asserted",
		"Contact: <sip:ann@192.0.2.2:5062>;"+tagsText+"\r\n")...)
	_, invite = facingServer(t).invited()
	has(t, invite, append(both, "P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt", "!P-Preferred",
		"P-Asserted-Identity: <sip:mcptt@example.org>", "To: <sip:ann@example.org>\r\n",
		"Contact: <sip:call7@192.0.2.1:5060>;"+tagsText+";isfocus\r\n")...)
}

func TestEveryFieldCrossesTheWire(t *testing.T) {
	p := newPair(t)
	content := signal.Content{
		Info: &body.Info{SessionType: body.Chat, RequestURI: fire}, Location: &body.Location{Known: true},
		Presence: &body.Presence{User: ann, PublicationID: "p1"}, Settings: &body.ServiceSettings{ClientID: "c", AnswerMode: body.Manual},
		Conference: &body.Conference{Group: fire, Version: 2}, Text: "a line\r\n--edged\r\nthat looks like a boundary",
	}
	request := signal.Request{
		Method: signal.Publish, Content: content, To: fire, Resource: "call7", Priority: "mcpttp.15", AnswerMode: body.Automatic,
		Event: signal.PresenceEvent, Expires: signal.ExpiresIn(signal.Forever), IfMatch: "e1",
	}
	response := signal.Response{
		Status: signal.IntervalTooBrief, Content: signal.Content{Text: "why"}, Unconfirmed: true, Priority: "mcpttp.4",
		Warnings:   []signal.Warning{signal.AlertOnly, signal.NotAllowed(`a "quoted" \ reason`)},
		RetryAfter: 5 * time.Second, Expires: signal.ExpiresIn(0), MinExpires: signal.Forever, EntityTag: "e2",
	}
	p.server.onRequest = func(signal.Request) signal.Response { return response }
	p.client.stack.Send(service, request, p.client.done)
	wire := p.carried("PUBLISH", "401", "PUBLISH", "423")
	has(t, wire[2], "Expires: 4294967295\r\n", "Answer-Mode: Auto\r\n", "SIP-If-Match: e1", "Resource-Priority: mcpttp.15")
	has(t, wire[3], "Min-Expires: 4294967295\r\n", `Warning: 399 example.org "129 group not`, "SIP-ETag: e2", "Retry-After: 5\r\n")
	request.User, request.FeatureTags, request.Source = ann, true, p.server.request.Source
	if !reflect.DeepEqual(p.server.request, request) || !reflect.DeepEqual(p.client.response, response) {
		t.Fatalf("got %+v and %+v,\nwant %+v and %+v", p.server.request, p.client.response, request, response)
	}
}

func TestBindings(t *testing.T) {
	p := facingServer(t)
	p.onRequest = func(r signal.Request) signal.Response {
		return signal.Response{Status: signal.OK, Bindings: r.Bindings}
	}
	l := p.newLeg()
	l.send("REGISTER", "Expires: 99999999999999999999", "Path: <sip:192.0.2.7;lr>",
		`Contact: "a, <b>" <sip:ann@192.0.2.2:5062>;+sip.instance="<urn:uuid:1;2>"; EXPIRES=60, sip:ann@10.0.0.1`)
	has(t, p.got("200"), `Contact: <sip:ann@192.0.2.2:5062>;+sip.instance="<urn:uuid:1;2>";expires=60`,
		"Contact: <sip:ann@10.0.0.1>;expires=4294967295", "Path: <sip:192.0.2.7;lr>")
	first, second := p.request.Bindings[0].Target, p.request.Bindings[1].Target
	equal(t, [...]any{first.BehindNAT, second.BehindNAT, first.Route[0], first.Flow, p.request.Series}, [...]any{false, true, "sip:192.0.2.7;lr", atServer, l.callID})

	l.send("REGISTER", "Contact: *", "Expires: 0")
	p.got("200")
	equal(t, p.request.AllBindings, true)
	l.send("REGISTER", "Contact: *", "Expires: 60")
	p.got("400")
}

func TestClientReadsItsBinding(t *testing.T) {
	p := facingClient(t)
	p.stack.Send(service, signal.Request{Method: signal.Register, Bindings: []signal.Binding{{Instance: "urn:uuid:1", Expires: signal.ExpiresIn(time.Hour)}}}, p.done)
	register := p.got("REGISTER")
	has(t, register, tagsText+`;+sip.instance="<urn:uuid:1>";expires=3600`, "Expires: 3600")
	p.reply(register, 200, `Contact: <sip:ann@192.0.2.2:5062>;+sip.instance="<urn:uuid:1>";expires=60`)
	equal(t, p.response.Bindings[0].Instance, "urn:uuid:1")
	equal(t, p.response.Bindings[0].Expires, signal.ExpiresIn(time.Minute))
}

func TestAcceptContactSpellings(t *testing.T) {
	for headers, want := range map[string]bool{
		"Accept-Contact: *;" + tagsText: true,
		`a: *; +G.3GPP.MCPTT ;require, *;+g.3gpp.icsi-ref = "URN%3aurn-7%3a3gpp-service.ims.icsi.mcptt"`:                 true,
		`accept-contact: *;+g.3gpp.mcptt="TRUE"|a: *;+g.3gpp.icsi-ref="urn:other,urn:urn-7:3gpp-service.ims.icsi.mcptt"`: true,
		"Accept-Contact: *;+g.3gpp.mcptt": false,
		`Accept-Contact: *;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt2"`: false,
		`Accept-Contact: *;+g.3gpp.mcptt="FALSE";` + serviceTag:                                         false,
	} {
		p := facingServer(t)
		p.newLeg().send("MESSAGE", strings.Split(headers, "|")...)
		p.heard("MESSAGE")
		if p.request.FeatureTags != want {
			t.Errorf("%s: got %v", headers, !want)
		}
	}
}

func TestCompactFoldedAndOddlySpelledHeaders(t *testing.T) {
	p := facingClient(t)
	p.deliver(mustParse(t, "\r\nMESSAGE sip:ann@example.org SIP/2.0\r\nv: SIP / 2.0 / UDP 10.0.0.1 : 5070 ; Branch=1 ; rport,\r\n SIP/2.0/UDP b;branch=2\r\n"+
		"f: \"A; <b>\" <sip:a@b> ; TAG=1\r\nt: sip:ann@example.org\r\ni: x\r\ncseq: 1   message\r\nResource-Priority: wps.1, MCPTTP.15\r\n"+
		"c: Application/VND.3gpp.mcptt-info ; charset=utf-8\r\n\r\n"+chatInfo))
	has(t, p.got("200"), "Branch=1;received=192.0.2.1;rport=5060\r\nVia: SIP/2.0/UDP b;branch=2\r\n")
	equal(t, p.request.Params().SessionType, body.Chat)
	equal(t, p.request.Priority, "mcpttp.15")
}

func TestUnknownPartsAreSkipped(t *testing.T) {
	p := facingServer(t)
	p.newLeg().send("MESSAGE", withBody(`multipart/mixed; boundary="a b"`, "--a b\r\nContent-Type: image/png\r\n\r\nx\r\n"+
		"--a b\r\nContent-Type: multipart/related;boundary=c\r\n\r\n--c\r\ncontent-type: "+body.InfoType+"\r\n\r\n"+chatInfo+"\r\n--c--\r\n--a b--"))
	p.got("200")
	equal(t, p.request.Params().SessionType, body.Chat)
}

func TestValuesCannotAddHeaders(t *testing.T) {
	p := facingServer(t)
	p.onRequest = func(signal.Request) signal.Response {
		return signal.Refusal(signal.Forbidden, signal.NotAllowed("x\r\nInjected: yes"))
	}
	p.newLeg().send("MESSAGE")
	equal(t, p.got("403").get("Injected"), "")
}
