package signalling

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/icholy/digest"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

const (
	countyAddress = "192.0.2.50:5070"
	stationSecret = "the station's secret"
)

var station = signal.Target{URI: "sip:mcptt@example.org", Peer: "station", Flow: signal.Flow{Transport: settings.UDP, Remote: clientAddress}}

// amongPeers returns a gateway called engine-7, faced by somebody who signs nothing.
func amongPeers(t *testing.T) *peer {
	p := facingServer(t, func(c *Config) {
		c.Server.Name = "engine-7"
		c.Server.Peers = []settings.Peer{
			{Name: "county", Auth: settings.ByAddress, Secret: "outbound only", Address: &settings.Endpoint{Transport: settings.UDP, Address: at(countyAddress)}},
			{Name: "station", Auth: settings.BySecret, Secret: stationSecret, Address: &settings.Endpoint{Transport: settings.UDP, Address: clientAddress}},
			{Name: "ann", Auth: settings.BySecret, Secret: "a namesake's secret"},
		}
	})
	p.user = ""
	return p
}

func (p *peer) signed(method, username, password string) string {
	challenge := &digest.Challenge{Realm: domain, Nonce: p.stack.nonces.issue(), QOP: []string{"auth"}}
	return "Authorization: " + credentials(p.t, challenge, method, username, password, 1)
}

func TestAPeerIsKnownOnlyByProof(t *testing.T) {
	for _, c := range []struct {
		name, source, via, username, password string
		tcp                                   bool
		status, peer                          string
	}{
		{name: "address", source: countyAddress, status: "200", peer: "county"},
		{name: "other port", source: "192.0.2.50:5071", via: countyAddress, status: "401"},
		{name: "TCP", tcp: true, source: "192.0.2.50:40000", via: countyAddress, status: "200", peer: "county"},
		{name: "TCP with another Via port", tcp: true, source: "192.0.2.50:40000", status: "401"},
		{name: "TCP from another host", tcp: true, source: "192.0.2.51:40000", via: countyAddress, status: "401"},
		{name: "a secret peer's address", status: "401"},
		{name: "secret", source: "192.0.2.99:1", username: "gateway~station", password: stationSecret, status: "200", peer: "station"},
		{name: "another peer's secret", username: "gateway~ann", password: stationSecret, status: "403"},
		{name: "a user's password", username: "gateway~ann", password: passwords[ann], status: "403"},
		{name: "a peer's secret as a user", username: "ann", password: "a namesake's secret", status: "403"},
		{name: "an address peer's secret", username: "gateway~county", password: "outbound only", status: "403"},
		{name: "self", username: gatewayPrefix + signal.Self, status: "403"},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := amongPeers(t)
			p.flow.Remote = at(cmp.Or(c.source, clientAddress.String()))
			if c.tcp {
				p.flow.Transport = settings.TCP
			}
			changes := []string{"Via: SIP/2.0/UDP " + cmp.Or(c.via, p.flow.Remote.String()) + ";branch=1", "P-Asserted-Identity: <sip:mcptt@county.example.org>"}
			if c.username != "" {
				changes = append(changes, p.signed("MESSAGE", c.username, c.password))
			}
			p.newLeg().send("MESSAGE", changes...)
			p.got(c.status)
			equal(t, [3]string{p.request.Peer, p.request.Source.Peer, string(p.request.User)}, [3]string{c.peer, c.peer, ""})
		})
	}
}

func TestADialogKeepsItsPeer(t *testing.T) {
	p := amongPeers(t)
	l := p.call(p.signed("INVITE", "gateway~station", stationSecret))
	p.flow.Remote = at(countyAddress)
	for _, method := range []string{"UPDATE", "INFO"} {
		l.send(method)
		p.got("200")
		equal(t, [3]string{p.request.Peer, p.request.Source.Peer, string(p.request.User)}, [3]string{"station", "station", ""})
	}
	p.newLeg().send("REFER", "Refer-To: <sip:fire@example.org>", "Refer-Sub: false", "Target-Dialog: "+l.callID+";local-tag=peer;remote-tag="+l.stackTag)
	p.got("200")
	if p.request.Peer != "county" || p.request.Referral.Session != nil {
		t.Errorf("one peer named another's session: %+v", p.request)
	}
}

func TestChallengesAreAnsweredAndKeptPerPeer(t *testing.T) {
	p := amongPeers(t)
	message := signal.Request{Method: signal.Message}
	p.stack.Send(station, message, p.done)
	p.reply(p.got("MESSAGE"), 407, `Proxy-Authenticate: Digest realm="core", nonce="p1", qop="auth"`)
	p.reply(p.got("MESSAGE"), 401, `WWW-Authenticate: Digest realm="far", nonce="n1", qop="auth"`)
	signed := p.got("MESSAGE")
	for _, kind := range challengeKinds {
		given := digestParams(signed.get(kind.answer))
		equal(t, given.get("username"), "gateway~engine-7")
		equal(t, knowsSecret(algorithmOf(given).Hash(given.get("username"), given.get("realm"), stationSecret), signal.Message, given), true)
	}
	p.reply(signed, 200)
	p.stack.Send(station, message, nil)
	has(t, p.got("MESSAGE"), `nonce="n1"`, "nc=00000002")

	county := station
	county.Peer = "county"
	p.stack.Send(county, message, nil)
	has(t, p.got("MESSAGE"), "!Authorization")
	p.stack.Send(annDevice, message, p.done)
	p.reply(p.got("MESSAGE"), 401, `WWW-Authenticate: Digest realm="far", nonce="n1"`)
	p.got()
	p.heard("done 200", "done 401")
}

// renumbered is a host whose routing table picks source, and which keeps any
// address that it is asked for.
type renumbered struct {
	*peer
	source netip.Addr
}

func (r *renumbered) Resolve(flow signal.Flow) (netip.AddrPort, bool) {
	return netip.AddrPortFrom(cmp.Or(flow.Local.Addr(), r.source), defaultPort), false
}

func TestRequestsToAPeerKeepToItsFlowAndFollowOurAddress(t *testing.T) {
	p := amongPeers(t)
	host := &renumbered{p, serverAddress.Addr()}
	p.stack.config.Transport = host
	session := p.stack.Invite(station, offer(signal.Invite, 5000), p.rules)
	invite := p.got("INVITE")
	p.reply(invite, 200, "Record-Route: <sip:10.0.0.1;lr>", "Contact: <sip:far@192.0.2.2:7000>", withSDP(4000))
	p.got("ACK")
	equal(t, p.lastFlow, atServer)
	p.legOf(invite).send("INFO")
	p.got("200")
	equal(t, [2]string{p.request.Peer, string(p.request.User)}, [2]string{"station", ""})

	host.source = netip.MustParseAddr("198.51.100.4")
	equal(t, p.stack.LocalAddress(station), host.source)
	session.Modify(signal.Request{Method: signal.Update}, nil)
	p.reply(p.got("UPDATE"), 407, `Proxy-Authenticate: Digest realm="core", nonce="p1"`)
	has(t, p.got("UPDATE"), "UDP 198.51.100.4:5060;", "Route: <sip:10.0.0.1;lr>", "Proxy-Authorization")
	equal(t, p.lastFlow, signal.Flow{Transport: settings.UDP, Local: at("198.51.100.4:5060"), Remote: clientAddress})

	host.source = netip.IPv4Unspecified()
	equal(t, p.stack.LocalAddress(station), netip.Addr{})
}

func TestLoopbackNeverTouchesTheTransport(t *testing.T) {
	for _, address := range []netip.AddrPort{{}, serverAddress} {
		p := amongPeers(t)
		p.stack.config.Transport = nil
		self := signal.Target{URI: service.URI, Flow: signal.Flow{Transport: signal.Loopback, Local: address, Remote: address}}
		caller := &rules{t: t}
		p.onInvite = func(s signal.Incoming) { s.Respond(answer(5000)) }
		session := p.stack.Invite(self, offer(signal.Invite, 4000), caller)
		p.heard()
		p.wait(0)
		p.heard("invited 4000", "confirmed")
		caller.heard("responded 200 5000")
		equal(t, [2]string{p.request.Peer, string(p.request.User)}, [2]string{signal.Self, ""})
		equal(t, p.request.Source.Flow, self.Flow)
		equal(t, p.stack.LocalAddress(self), address.Addr())

		talker := &body.FloorRequest{SSRC: 7, User: ann}
		p.session.Modify(signal.Request{Method: signal.Info, Content: signal.Content{Talker: talker}}, nil)
		p.wait(0)
		equal(t, caller.request.Peer, signal.Self)
		equal(t, caller.request.Talker.SSRC, talker.SSRC)
		session.End()
		p.wait(0)
		p.heard("hung up")
		p.leaksNothing()
	}
}

func (p *peer) probe(to signal.Target) {
	p.stack.Probe(to, time.Second, func(answered bool) {
		p.note(map[bool]string{true: "answered", false: "silent"}[answered], nil)
	})
}

func (p *peer) hasNothingOpen() {
	p.t.Helper()
	equal(p.t, len(p.stack.clients)+len(p.stack.servers)+p.clock.Pending(), 0)
}

func TestProbeIsSentTwiceAtMostAndLeavesNothing(t *testing.T) {
	p := amongPeers(t)
	p.probe(station)
	equal(t, p.stack.Busy(), false)
	p.wait(time.Second - 1)
	late := p.got("OPTIONS", "OPTIONS")
	p.heard()
	p.wait(1)
	p.reply(late, 200)
	p.heard("silent")
	p.hasNothingOpen()

	for _, status := range []int{100, 200, 401, 503} {
		p.probe(station)
		p.reply(p.got("OPTIONS"), status, `WWW-Authenticate: Digest realm="far", nonce="n1"`)
		p.heard("answered")
		p.hasNothingOpen()
	}
	p.probe(signal.Target{Peer: "station"})
	p.heard()
	p.got()
	p.heard("silent")
}

func TestProbeAndItsAnswerAreSmall(t *testing.T) {
	p := amongPeers(t)
	p.probe(station)
	probe := p.deliver(p.got("OPTIONS"))
	if sizes := []int{len(probe.Bytes()), len(p.got("200").Bytes())}; slices.Max(sizes) > 330 {
		t.Errorf("%v bytes", sizes)
	}
}

func TestOnlyAFailedProbeDropsItsConnection(t *testing.T) {
	p := amongPeers(t)
	p.flow.Transport, p.connected = settings.TCP, true
	to := station
	to.Flow = p.flow
	p.probe(to)
	p.reply(p.got("OPTIONS"), 200)
	equal(t, p.connected, true)
	p.probe(to)
	p.wait(time.Second)
	p.got("OPTIONS")
	p.heard("answered", "silent")
	equal(t, p.connected, false)
}

func TestRefusedListBothWays(t *testing.T) {
	p := facingServer(t)
	p.ring()
	refusal := signal.Refusal(signal.Forbidden)
	refusal.Refused, refusal.Info = &signal.RefusedList{Group: fire, Members: []settings.ID{ann, bob}}, &body.Info{}
	p.session.Respond(refusal)
	sent := p.got("403")
	has(t, sent, "P-Refused-URI-List: sip:fire@example.org;members=<cid:")
	check := func(got *signal.RefusedList) {
		t.Helper()
		if got == nil || got.Group != fire || !slices.Equal(got.Members, refusal.Refused.Members) {
			t.Errorf("got %+v", got)
		}
	}
	check(p.stack.decodeResponse(reply{Message: sent}).Refused)

	list := withBody(body.ResourceListType, string(body.MarshalResourceList([]string{string(ann), "tel:+1555", string(bob)})))
	refusedBy := func(header string) *signal.RefusedList {
		p := facingServer(t)
		_, invite := p.invited()
		p.reply(invite, 403, refusedHeader+": "+header, "Content-ID: <m1@example.org>", list)
		return p.response.Refused
	}
	check(refusedBy(`sip:fire@example.org;members="cid:m1@example.org"`))
	check(refusedBy(`sip:other@example.org, "Fire; all" <sip:fire@example.org;x=y> ; Members="<cid:m1%40example.org>"`))
	equal(t, refusedBy("sip:fire@example.org"), nil)
	equal(t, refusedBy("sip:fire@example.org;members=<cid:other@example.org>"), nil)
}

func TestOnlyAServerTakesATalker(t *testing.T) {
	talker := &body.FloorRequest{SSRC: 7, User: ann}
	info := []string{"Info-Package: " + strings.ToUpper(talkerPackage), withBody(body.FloorRequestType, string(talker.Marshal()))}
	p := facingServer(t)
	l, ok := p.answered()
	has(t, ok, "Recv-Info: g.3gpp.mcptt-info, g.3gpp.mcptt-floor-request\r\n")
	l.send("ACK")
	l.send("INFO", info...)
	p.got("200")
	equal(t, p.request.Talker.User, ann)
	p.session.Modify(signal.Request{Method: signal.Info, Content: signal.Content{Talker: talker, Info: &body.Info{}}}, nil)
	has(t, p.got("INFO"), "Info-Package: g.3gpp.mcptt-floor-request\r\n", body.FloorRequestType)

	p = facingClient(t)
	p.call().send("INFO", info...)
	has(t, p.got("469"), "Recv-Info: g.3gpp.mcptt-info\r\n")
}

func FuzzRefusedList(f *testing.F) {
	f.Add(`sip:fire@example.org;members=<cid:m1>`, `<resource-lists><list><entry uri="sip:a@b"/></list></resource-lists>`)
	f.Add(`"a;<" <sip:a@b>;members="cid:%", ;`, "")
	f.Fuzz(func(t *testing.T, header, list string) {
		m := &Message{}
		m.add(refusedHeader, header)
		m.setBody([]part{{body.ResourceListType, "m1", []byte(list)}})
		if refused, _ := refusedOf(m); refused != nil && (refused.Group == "" || slices.Contains(refused.Members, "")) {
			t.Errorf("got %+v", refused)
		}
	})
}
