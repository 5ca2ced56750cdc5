package signalling

import (
	"net/url"
	"testing"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
)

// TS 24.379 10.1.2.4.1.1 steps 13 to 17.
func TestHeadersOfTheFocusAnswer(t *testing.T) {
	p := facingServer(t)
	p.ring("Supported: timer", "Session-Expires: 1800")
	response := answer(5000)
	response.Focus = "call7"
	p.session.Respond(response)
	ok := p.got("200")
	has(t, ok, "Session-Expires: 1800;refresher=uac\r\n", "Require: timer\r\n",
		"Contact: <sip:call7@192.0.2.1:5060>;"+tagsText+";isfocus\r\n")
	equal(t, ok.lists("Supported", "norefersub") && ok.lists("Supported", "tdialog"), true)
}

// TS 24.379 10.1.2.2.2.1 steps 1, 2, 4 and 7 to 10.
func TestHeadersOfAReferThatJoinsAChat(t *testing.T) {
	p := newPair(t)
	referral := &signal.Referral{Session: p.call(), To: fire, Priority: "mcpttp.15"}
	referral.Info = &body.Info{SessionType: body.Chat}
	p.client.stack.Send(service, signal.Request{Method: signal.Refer, Referral: referral}, nil)
	refer := p.carried("REFER", "200")[0]
	has(t, refer, "REFER sip:call7@192.0.2.1:5060 ", "Resource-Priority: mcpttp.15\r\n", "Refer-Sub: false\r\n", "Target-Dialog: ",
		"P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt\r\n", "Contact: <sip:ann@192.0.2.2:5062>;"+tagsText+"\r\n")
	equal(t, refer.lists("Supported", "norefersub"), true)

	text, err := referredURI(refer, parseAddress(refer.get("Refer-To")).uri)
	if err != nil {
		t.Fatal(err)
	}
	uri, err := url.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	asked := uri.Query()
	equal(t, uri.Opaque, "fire@example.org")
	equal(t, [2]string(asked["Accept-Contact"]), [2]string{
		"*;+g.3gpp.mcptt;require;explicit", `*;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit`,
	})
	equal(t, asked.Get("Content-Type"), "application/vnd.3gpp.mcptt-info+xml")
	equal(t, p.server.request.Referral.Params().SessionType, body.Chat)
}
