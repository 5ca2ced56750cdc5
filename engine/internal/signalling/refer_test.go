package signalling

import (
	"net/url"
	"strings"
	"testing"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

func TestReferBetweenTwoStacks(t *testing.T) {
	p := newPair(t)
	session := p.call()
	asked := media(4010)
	asked.Info = &body.Info{SessionType: body.Chat, Organization: "a+b & 100%"}
	p.client.stack.Send(service, signal.Request{Method: signal.Refer, Referral: &signal.Referral{Session: session, To: fire, Content: asked, Priority: "mcpttp.15"}}, p.client.done)
	wire := p.carried("REFER", "200")
	has(t, wire[0], "REFER sip:call7@192.0.2.1:5060 ", "Refer-To: <cid:", "Refer-Sub: false", "Content-ID: <", "Target-Dialog: ")
	has(t, wire[1], "Refer-Sub: false")
	got := p.server.request.Referral
	equal(t, got.Session, signal.Session(p.server.session))
	equal(t, [...]any{got.To, got.Leave, got.FeatureTags, string(got.Priority), portOf(got.Media), got.Params().Organization},
		[...]any{fire, false, true, "mcpttp.15", uint16(4010), "a+b & 100%"})

	p.client.stack.Send(service, signal.Request{Method: signal.Refer, Referral: &signal.Referral{Session: session, To: "sip:call8@example.org", Leave: true}}, nil)
	has(t, p.carried("REFER", "200")[0], "Refer-To: <sip:call8@example.org;method=BYE>")
	equal(t, p.server.request.Referral.Leave, true)
	equal(t, p.server.request.Referral.To, "sip:call8@example.org")
}

func TestTheInfoInAReferralIsEncrypted(t *testing.T) {
	keyed := &settings.Gateway{XMLKeys: []settings.XMLKey{{ID: 7, Key: [16]byte{7}, Users: []settings.ID{ann}}}}
	p := newPair(t, func(c *Config) { c.Settings = keyed })
	asked := signal.Content{Info: &body.Info{Emergency: body.True}}
	p.client.stack.Send(service, signal.Request{Method: signal.Refer, Referral: &signal.Referral{Session: p.call(), To: fire, Content: asked}}, nil)
	has(t, p.carried("REFER", "200")[0], "EncryptedData", "!mcpttBoolean")
	equal(t, p.server.request.Referral.Params().Emergency, body.True)
}

func TestReferForms(t *testing.T) {
	uri := "sip:fire@example.org?Accept-Contact=*%3B+g.3gpp.mcptt&Accept-Contact=" + url.PathEscape("*;"+serviceTag) +
		"&Content-Type=application/vnd.3gpp.mcptt-info&body=" + url.PathEscape(chatInfo)
	list := `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="` + strings.ReplaceAll(uri, "&", "&amp;") + `"/></list></resource-lists>`
	for _, form := range [][]string{
		{"Refer-To: <" + uri + ">"},
		{"r: <cid:r1%40example.org>", "Content-ID: <r1@example.org>", withBody(body.ResourceListType, list)},
		{"Refer-To: <cid:r1>", "Require: multiple-refer, norefersub", withBody(mixedType+";boundary=b",
			"--b\r\nContent-Type: "+body.ResourceListType+"\r\nContent-ID: <r1>\r\n\r\n"+list+"\r\n--b--\r\n")},
	} {
		p := facingServer(t)
		p.newLeg().send("REFER", append(form, "Refer-Sub: false", "Resource-Priority: mcpttp.15")...)
		p.got("200")
		got := p.request.Referral
		equal(t, [...]any{got.Session, got.To, got.FeatureTags, got.Params().SessionType, string(got.Priority)}, [...]any{nil, fire, true, body.Chat, "mcpttp.15"})
	}
}

func TestBadReferrals(t *testing.T) {
	for referTo, status := range map[string]string{
		"": "400", " <cid:missing>": "400", " <tel:112>": "400", " <sip:fire@example.org;method=MESSAGE>": "403",
		" <sip:fire@example.org?Content-Type=application/sdp&body=x>": "400",
	} {
		p := facingServer(t)
		p.newLeg().send("REFER", "Refer-To:"+referTo)
		has(t, p.got(status), "Warning: 399")
		p.heard()
	}
}

func TestTargetDialogMustBeTheSendersOwn(t *testing.T) {
	p := facingServer(t)
	l := p.call()
	named := func(local, remote string) signal.Session {
		p.newLeg().send("REFER", "Refer-To: <sip:fire@example.org>", "Refer-Sub: false", "Target-Dialog: "+l.callID+";local-tag="+local+";remote-tag="+remote)
		p.got("200")
		return p.request.Referral.Session
	}
	equal(t, named("peer", l.stackTag), signal.Session(p.session))
	equal(t, named(l.stackTag, "peer"), signal.Session(p.session))
	equal(t, named(l.stackTag, "other"), nil)
	p.user = bob
	equal(t, named("peer", l.stackTag), nil)
}

func TestImplicitSubscriptionGetsOneNotify(t *testing.T) {
	p := facingServer(t)
	inDialog := p.call()
	for _, l := range []*leg{p.newLeg(), inDialog} {
		l.send("REFER", "Refer-To: <sip:fire@example.org?method=BYE>")
		tag := p.inbox[0].to.tag()
		notify := p.got("200", "NOTIFY")
		has(t, notify, "Event: refer;id=", "Subscription-State: terminated", "message/sipfrag", "\r\n\r\nSIP/2.0 200 OK", "tag="+tag)
		p.reply(notify, 481)
	}
	p.got()
	p.heard("REFER", "REFER")
	equal(t, p.request.Referral.Session, signal.Session(p.session))
	equal(t, p.request.Referral.Leave, true)
}
