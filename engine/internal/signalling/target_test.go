package signalling

import (
	"net/netip"
	"testing"

	"edged/engine/internal/signal"
	"edged/engine/settings"
)

func at(text string) netip.AddrPort { return netip.MustParseAddrPort(text) }

func TestWhereRequestsGo(t *testing.T) {
	const source = "192.0.2.2:5062"
	for _, c := range []struct {
		name      string
		tcp, live bool
		changes   []string
		want      string
	}{
		{name: "contact on another port", changes: []string{"Contact: <sip:a@192.0.2.2:7000>"}, want: "udp://192.0.2.2:7000"},
		{name: "contact without a port", changes: []string{"Contact: sip:a@192.0.2.2"}, want: "udp://192.0.2.2:5060"},
		{name: "contact wants TCP", changes: []string{"Contact: <sip:a@192.0.2.2:7000;Transport=TCP>"}, want: "tcp://192.0.2.2:7000"},
		{name: "private contact", changes: []string{"Contact: <sip:a@10.0.0.1:7000>"}, want: "udp://" + source},
		{name: "host name", changes: []string{"Contact: <sip:a@radio.example.org:7000>"}, want: "udp://" + source},
		{name: "translated port", changes: []string{"Contact: <sip:a@192.0.2.2:7000>", "Via: SIP/2.0/UDP 192.0.2.2:7000;branch=1"}, want: "udp://" + source},
		{name: "live connection", tcp: true, live: true, changes: []string{"Contact: <sip:a@192.0.2.2:7000>"}, want: "tcp://" + source},
		{name: "closed connection", tcp: true, changes: []string{"Contact: <sip:a@192.0.2.2:7000>"}, want: "tcp://192.0.2.2:7000"},
		{name: "route", changes: []string{"Record-Route: <sip:192.0.2.7:7000;lr>, <sip:192.0.2.8;lr>"}, want: "udp://192.0.2.7:7000"},
		{name: "named route", changes: []string{"Record-Route: <sip:proxy.example.org;lr>"}, want: "udp://" + source},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := facingServer(t)
			if p.connected = c.live; c.tcp {
				p.flow.Transport = settings.TCP
			}
			p.call(c.changes...)
			equal(t, p.lastFlow, p.flow)
			p.session.End()
			p.got("BYE")
			equal(t, settings.Endpoint{Transport: p.lastFlow.Transport, Address: p.lastFlow.Remote}.String(), c.want)
		})
	}
}

func TestRouteSets(t *testing.T) {
	p := facingServer(t)
	l, ok := p.answered("Record-Route: <sip:192.0.2.7>, <sip:192.0.2.8;lr>")
	has(t, ok, "Record-Route: <sip:192.0.2.7>, <sip:192.0.2.8;lr>")
	l.send("ACK")
	p.session.End()
	has(t, p.got("BYE"), "BYE sip:192.0.2.7 SIP", "Route: <sip:192.0.2.8;lr>\r\nRoute: <sip:peer@192.0.2.2:5062>\r\n")

	p = facingClient(t)
	session, _ := p.called("Record-Route: <sip:192.0.2.7;lr>, <sip:192.0.2.8;lr>")
	session.End()
	has(t, p.got("BYE"), "BYE sip:peer@192.0.2.1:5060 SIP", "Route: <sip:192.0.2.8;lr>\r\nRoute: <sip:192.0.2.7;lr>\r\n")
	equal(t, p.lastFlow.Remote, at("192.0.2.8:5060"))
}

func TestIPv6ZoneStaysOffTheWire(t *testing.T) {
	p := facingServer(t)
	p.flow.Local, p.flow.Remote = at("[fe80::1%lan]:5060"), at("[fe80::2%lan]:5062")
	p.call("Via: SIP/2.0/UDP [fe80::2]:5062;branch=1;rport", "Contact: <sip:a@[fe80::2]:7000>")
	p.session.End()
	has(t, p.got("BYE"), "BYE sip:a@[fe80::2]:7000 ", "UDP [fe80::1]:5060;", "!%")
	equal(t, p.lastFlow.Remote, at("[fe80::2%lan]:7000"))
}

func TestLateResponseGoesToViaPortOnceConnectionHasClosed(t *testing.T) {
	p := facingServer(t)
	p.flow.Transport, p.connected = settings.TCP, true
	p.ring("Via: SIP/2.0/TCP 192.0.2.2:7000;branch=1")
	equal(t, p.lastFlow, p.flow)
	p.connected = false
	p.session.Respond(answer(5000))
	equal(t, p.lastFlow.Remote, at("192.0.2.2:7000"))
}

func TestPeerMovesToNewAddress(t *testing.T) {
	p := facingServer(t)
	l := p.call()
	p.session.Modify(signal.Request{Method: signal.Info}, p.done)
	p.got("INFO")
	p.flow.Remote = at("192.0.2.9:6000")
	l.send("UPDATE")
	p.got("200")
	p.wait(firstRepeat)
	p.reply(p.got("INFO"), 200)
	equal(t, p.lastFlow, p.flow)
	p.heard("modified UPDATE", "done 200")
	p.session.End()
	has(t, p.got("BYE"), "BYE sip:peer@192.0.2.9:6000 ")
	equal(t, p.lastFlow, p.flow)
}
