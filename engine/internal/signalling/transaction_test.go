package signalling

import (
	"testing"
	"time"

	"edged/engine/internal/signal"
	"edged/engine/settings"
)

func TestUnansweredRequestsRepeatThenTimeOut(t *testing.T) {
	p := facingClient(t)
	p.stack.Send(service, signal.Request{Method: signal.Message}, p.done)
	p.wait(32*time.Second - 1)
	p.got(times(11, "MESSAGE")...)
	equal(t, p.stack.Busy(), true)
	p.wait(1)
	p.heard("done 408")

	p.invited()
	p.wait(32 * time.Second)
	p.got(times(6, "INVITE")...)
	p.heard("responded 408")
	p.leaksNothing()
}

func TestNothingRepeatsOverTCP(t *testing.T) {
	p := facingClient(t, func(c *Config) { c.Client.Server.Transport = settings.TCP })
	_, invite := p.invited()
	has(t, invite, "Via: SIP/2.0/TCP", ";transport=tcp>")
	p.wait(32 * time.Second)
	p.got()
	p.heard("responded 408")
}

func TestUnsendableRequestFailsAfterTheCallReturns(t *testing.T) {
	p := facingServer(t)
	_, invite := p.invited()
	p.stack.SendFailed(invite)
	p.stack.Send(signal.Target{URI: "sip:ann@radio.example.org"}, signal.Request{Method: signal.Message}, p.done)
	p.stack.Send(signal.Target{URI: "not a URI", Flow: atServer}, signal.Request{Method: signal.Message}, p.done)
	p.heard()
	p.got()
	p.heard("responded 503", "done 503", "done 503")
	p.leaksNothing()
}

func TestRepeatedRequestIsServedOnce(t *testing.T) {
	p := facingServer(t)
	p.deliver(p.newLeg().send("MESSAGE"))
	p.got("200", "200")
	p.heard("MESSAGE")
	_, invite := p.ring()
	p.deliver(invite)
	p.got("100")
	p.heard()
}

func TestRefusalRepeatsUntilItsAck(t *testing.T) {
	p := facingServer(t)
	l, invite := p.ring()
	p.session.Respond(signal.Refusal(signal.BusyHere))
	p.wait(2 * time.Second)
	p.got("486", "486", "486")
	l.sendBeside(invite, "ACK")
	p.leaksNothing()
	p.got()
	p.heard()
}

func TestEachRepeatedAnswerGetsItsAck(t *testing.T) {
	for status, event := range map[int]string{200: "responded 200 4000", 486: "responded 486 4000"} {
		p := facingClient(t)
		_, invite := p.invited()
		p.deliver(p.reply(invite, status, withSDP(4000)))
		ack := p.got("ACK", "ACK")
		equal(t, ack.get("Via") == invite.get("Via"), status != 200)
		equal(t, ack.to.tag(), "peer")
		equal(t, p.stack.Busy(), false)
		p.heard(event)
	}
}
