package signalling

import (
	"strings"
	"testing"
	"time"

	"github.com/icholy/digest"

	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// challenged returns a peer that signs nothing by itself, and the challenges it got.
func challenged(t *testing.T, adjust ...func(*Config)) (*peer, []*digest.Challenge) {
	p := facingServer(t, adjust...)
	p.user = ""
	p.newLeg().send("MESSAGE")
	var challenges []*digest.Challenge
	for _, header := range p.got("401").all("WWW-Authenticate") {
		c, err := digest.ParseChallenge(header)
		if err != nil {
			t.Fatal(err)
		}
		challenges = append(challenges, c)
	}
	return p, challenges
}

func (p *peer) sendSigned(c *digest.Challenge, name, password string, count int) {
	p.newLeg().send("MESSAGE", "Authorization: "+credentials(p.t, c, "MESSAGE", name, password, count))
}

func TestUnprovedRequestsAreChallengedWithoutState(t *testing.T) {
	p, challenges := challenged(t)
	equal(t, challenges[0].Algorithm+" "+challenges[1].Algorithm+" "+challenges[0].Realm+" "+challenges[0].QOP[0], "MD5 SHA-256 example.org auth")
	for _, method := range []string{"REGISTER", "PUBLISH", "SUBSCRIBE", "INVITE", "REFER", "BYE", "NOTIFY"} {
		request := p.newLeg().send(method)
		tag := p.got("401").to.tag()
		p.deliver(request)
		equal(t, p.got("401").to.tag(), tag)
	}
	p.newLeg().send("OPTIONS")
	has(t, p.got("200"), "Allow: INVITE, ACK", "REGISTER")
	p.heard()
	equal(t, len(p.stack.servers)+len(p.stack.nonces.used)+p.clock.Pending(), 0)
}

func TestRequestBelongsToWhoeverProvedIt(t *testing.T) {
	p, challenges := challenged(t)
	count := 0
	for _, c := range challenges {
		for _, name := range []string{"bob", "bob@Example.ORG", "sip:bob@example.org"} {
			for _, header := range []string{"Authorization: ", "Proxy-Authorization: "} {
				count++
				p.newLeg().send("MESSAGE", header+credentials(t, c, "MESSAGE", name, passwords[bob], count), "P-Asserted-Identity: <sip:ann@example.org>")
				p.got("200")
				equal(t, p.request.User, bob)
			}
		}
	}
}

func TestBadCredentialsLookAlike(t *testing.T) {
	p, challenges := challenged(t)
	for name, password := range map[string]string{"ann": "wrong", "nobody": "", "open": "", "": ""} {
		p.sendSigned(challenges[0], name, password, 1)
		equal(t, len(p.got("403").headers), 6)
	}
	p.heard()
	equal(t, len(p.stack.servers)+len(p.stack.nonces.used), 0)
}

func TestNonceCountsWorkOnceInAnyOrder(t *testing.T) {
	p, challenges := challenged(t)
	for _, step := range []struct {
		count int
		want  string
	}{{1, "200"}, {1, "401"}, {3, "200"}, {2, "200"}, {2, "401"}, {100, "200"}, {4, "401"}} {
		p.sendSigned(challenges[0], "ann", passwords[ann], step.count)
		p.got(step.want)
	}
}

func TestCredentialsWithoutQOPWorkOnce(t *testing.T) {
	p, challenges := challenged(t)
	challenges[0].QOP = nil
	for _, want := range []string{"200", "401"} {
		p.sendSigned(challenges[0], "ann", passwords[ann], 0)
		p.got(want)
	}
}

func TestOldAndForeignNoncesAreStale(t *testing.T) {
	p, challenges := challenged(t)
	p.wait(nonceLifetime + time.Second)
	for _, nonce := range []string{challenges[0].Nonce, "from-before-a-restart"} {
		challenges[0].Nonce = nonce
		p.sendSigned(challenges[0], "ann", passwords[ann], 1)
		has(t, p.got("401"), "stale=true")
	}
	p.newLeg().send("REGISTER", `Authorization: Digest username="ann", realm="example.org", nonce="", uri="sip:example.org", response=""`)
	has(t, p.got("401"), "!stale")
}

func TestAlgorithmThatIsNotOfferedIsNotTaken(t *testing.T) {
	p, challenges := challenged(t, func(c *Config) { c.Server.Digest = []settings.DigestAlgorithm{settings.SHA256} })
	challenges[0].Algorithm = "MD5"
	p.sendSigned(challenges[0], "ann", passwords[ann], 1)
	has(t, p.got("401"), "!MD5")
}

func TestForgottenNonceCannotBeReplayed(t *testing.T) {
	n := &facingServer(t).stack.nonces
	for range maxUsedNonces + 1 {
		one, _ := n.read(n.issue())
		equal(t, n.spend(one, 1), true)
	}
	equal(t, len(n.used), maxUsedNonces)
	equal(t, n.spend(nonce{serial: 1}, 1), false)
}

func TestInProcessSenderNeedsNoDigest(t *testing.T) {
	p := newPair(t, func(c *Config) {
		if c.Client != nil {
			c.Client.Server.Transport = signal.InProcess
		}
	})
	p.call().End()
	equal(t, p.server.request.User, bob)
	p.carried("BYE", "200")
}

func TestClientReusesItsNonceAndCallID(t *testing.T) {
	p := newPair(t)
	register := signal.Request{Method: signal.Register, Bindings: []signal.Binding{{}}}
	p.client.stack.Send(service, register, nil)
	first := p.carried("REGISTER", "401", "REGISTER", "200")[2]
	has(t, first, "algorithm=SHA-256", "REGISTER sip:example.org SIP/2.0", "To: <sip:ann@example.org>\r\n")
	p.client.stack.Invite(service, offer(signal.Invite, 4000), p.client)
	p.carried("INVITE", "100")

	p.wait(nonceLifetime + time.Second)
	p.client.stack.Send(service, register, nil)
	later := p.carried("REGISTER", "401", "REGISTER", "200")[2]
	equal(t, later.callID, first.callID)
	equal(t, later.seq, first.seq+2)
}

func TestClientGivesUpOnRefusedCredentials(t *testing.T) {
	p := facingClient(t)
	const challenge = `WWW-Authenticate: Digest realm="example.org", nonce="n"`
	p.stack.Send(service, signal.Request{Method: signal.Message}, p.done)
	p.reply(p.got("MESSAGE"), 401, challenge)
	p.reply(p.got("MESSAGE"), 401, challenge)
	p.heard("done 401")

	p.stack.Send(service, signal.Request{Method: signal.Message}, p.done)
	for range maxChallenges + 1 {
		p.reply(p.got("MESSAGE"), 401, challenge+", stale=TRUE")
	}
	p.heard("done 401")
}

func TestClientAnswersProxyInDialog(t *testing.T) {
	p := facingClient(t)
	session, _ := p.called()
	session.Modify(offer(signal.Invite, 5010), p.done)
	first := p.got("INVITE")
	p.reply(first, 407, `Proxy-Authenticate: DIGEST Realm="proxy", nonce="n", qop="auth-int, auth"`)
	second := p.got("ACK", "INVITE")
	has(t, second, `Proxy-Authorization: Digest username="ann", realm="proxy"`, "qop=auth,")
	equal(t, second.seq, first.seq+1)
	p.reply(second, 200, withSDP(4010))
	has(t, p.got("ACK"), strings.Replace(second.get("CSeq"), "INVITE", "ACK", 1), "Proxy-Authorization")
	p.heard("done 200 4010")
}

func TestClientHearsOnlyItsServer(t *testing.T) {
	p := facingClient(t)
	p.newLeg().send("MESSAGE")
	p.got("200")
	p.newLeg().send("REGISTER")
	has(t, p.got("405"), "Allow: INVITE")
	for _, stranger := range []signal.Flow{
		{Transport: settings.UDP, Local: clientAddress, Remote: at("192.0.2.1:5070")},
		{Transport: settings.UDP, Local: clientAddress, Remote: at("192.0.2.9:5060")},
		{Transport: settings.TCP, Local: clientAddress, Remote: serverAddress},
	} {
		p.flow = stranger
		p.newLeg().send("MESSAGE")
		p.got("403")
	}
	p.heard("MESSAGE")
}

func TestClientHearsServerThatDialsBack(t *testing.T) {
	p := facingClient(t, func(c *Config) { c.Client.Server.Transport = settings.TCP })
	p.flow.Transport = settings.TCP
	for remote, want := range map[string]string{"192.0.2.1:40000": "200", "192.0.2.9:5060": "403"} {
		p.flow.Remote = at(remote)
		p.newLeg().send("MESSAGE")
		p.got(want)
	}
}
