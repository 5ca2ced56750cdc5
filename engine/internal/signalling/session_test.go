package signalling

import (
	"fmt"
	"testing"
	"time"

	"edged/engine/internal/signal"
)

func TestCallBetweenTwoStacks(t *testing.T) {
	p := newPair(t)
	session := p.call()
	equal(t, p.client.response.Focus, "call7")
	equal(t, p.server.request.Reliable, true)
	session.End()
	p.carried("BYE", "200")
	p.server.heard("hung up")
	p.client.heard()
	p.server.leaksNothing()
	p.client.leaksNothing()
}

func TestMissingAckEndsTheSession(t *testing.T) {
	p := facingServer(t)
	p.answered()
	p.wait(32 * time.Second)
	p.got(times(10, "200", "BYE")...)
	p.heard("vanished")
	p.leaksNothing()
}

func TestAckOnTheInvitesBranchCounts(t *testing.T) {
	p := facingServer(t)
	l, ok := p.answered()
	l.send("ACK", "Via: "+ok.get("Via"))
	l.send("ACK")
	p.wait(time.Minute)
	p.got()
	p.heard("confirmed")
}

func TestByeBeforeAck(t *testing.T) {
	p := facingServer(t)
	l, _ := p.answered()
	l.send("BYE", withBody("image/png", "x"))
	l.send("ACK", "CSeq: 1 ACK")
	p.leaksNothing()
	p.got("200")
	p.heard("hung up")
}

func TestOurByeWaitsForTheAck(t *testing.T) {
	p := facingServer(t)
	l, _ := p.answered()
	p.session.End()
	p.got()
	equal(t, p.stack.Busy(), true)
	l.send("ACK")
	p.reply(p.got("BYE"), 200)
	p.heard()
	p.leaksNothing()
}

func TestEarlySessionEnds(t *testing.T) {
	p := facingServer(t)
	l, invite := p.ring()
	l.sendBeside(invite, "CANCEL")
	equal(t, p.inbox[0].to.tag(), p.got("200", "487").to.tag())
	p.session.Respond(answer(5000))
	p.got()
	p.heard("cancelled")

	l, _ = p.ring()
	p.session.Respond(signal.Response{Status: signal.Ringing})
	l.stackTag = p.got("180").to.tag()
	l.send("BYE")
	p.got("200", "487")
	p.heard("hung up")

	p.ring()
	p.session.End()
	p.got("480")
	p.leaksNothing()
	p.heard()
}

func TestCancelAfterTheAnswerChangesNothing(t *testing.T) {
	p := facingServer(t)
	l, invite := p.ring()
	p.session.Respond(answer(5000))
	l.sendBeside(invite, "CANCEL")
	p.got("200", "200")
	p.heard()
}

func TestOurCancelWaitsForAProvisional(t *testing.T) {
	p := facingClient(t)
	session, invite := p.invited()
	session.End()
	p.got()
	p.reply(invite, 100)
	cancel := p.got("CANCEL")
	equal(t, cancel.get("Via"), invite.get("Via"))
	p.reply(cancel, 200)
	p.reply(invite, 487)
	p.got("ACK")
	p.heard()
	p.leaksNothing()
}

func TestAnswerThatBeatsOurCancelIsHungUp(t *testing.T) {
	p := facingClient(t)
	session, invite := p.invited()
	p.reply(invite, 180)
	session.End()
	p.reply(invite, 200, withSDP(4000))
	p.got("CANCEL", "ACK", "BYE")
	p.heard("responded 180")
	p.leaksNothing()
}

func TestCancelledInviteThatNeverEndsIsGivenUp(t *testing.T) {
	p := facingClient(t)
	session, invite := p.invited()
	p.reply(invite, 180)
	p.wait(time.Hour)
	session.End()
	p.reply(p.got("CANCEL"), 200)
	equal(t, p.stack.Busy(), true)
	p.leaksNothing()
	p.heard("responded 180")
}

func TestCancelledInviteIsNotSentAgainForAChallenge(t *testing.T) {
	p := newPair(t)
	p.client.stack.Invite(service, offer(signal.Invite, 4000), p.client).End()
	p.carried("INVITE", "401", "ACK")
}

func TestSecondForkIsHungUp(t *testing.T) {
	p := facingClient(t)
	session, invite := p.invited()
	const other = "To: <sip:mcptt@example.org>;tag=other"
	p.reply(invite, 183, other, withSDP(4100))
	p.reply(invite, 200, withSDP(4000))
	p.reply(invite, 200, other)
	equal(t, p.got("ACK", "ACK", "BYE").to.tag(), "other")
	p.heard("responded 183 4100", "responded 200 4000")
	session.End()
	equal(t, p.got("BYE").to.tag(), "peer")
}

func TestAnswerWithoutDescriptionIsARefusal(t *testing.T) {
	p := facingClient(t)
	_, invite := p.invited()
	p.reply(invite, 200, withBody(sdpType, "nonsense"))
	p.got("ACK", "BYE")
	p.heard("responded 488")
	p.leaksNothing()
}

func TestOnlyThePeerIsInTheDialog(t *testing.T) {
	p := facingServer(t)
	_, l := p.called()
	l.send("BYE", "From: <sip:ann@example.org>;tag=other")
	l.send("BYE", "To: <sip:mcptt@example.org>;tag=guess")
	p.got("481", "481")
	l.send("MESSAGE", "From: <sip:bob@example.org>;tag=peer")
	p.heard("modified MESSAGE")
	equal(t, p.request.User, ann)
}

func TestOutOfOrderRequestIsRefused(t *testing.T) {
	p := facingServer(t)
	l := p.call()
	l.send("INFO", "CSeq: 5 INFO")
	l.send("INFO", "CSeq: 4 INFO")
	l.send("OPTIONS", "CSeq: 6 OPTIONS")
	p.got("200", "500", "200")
	p.heard("modified INFO")
}

// ringReliably returns a session whose 183 awaits a PRACK, and that PRACK's RAck.
func (p *peer) ringReliably() (*leg, string) {
	l, _ := p.ring("Supported: 100rel")
	p.session.Respond(signal.Response{Status: signal.SessionProgress, Content: media(5000)})
	progress := p.got("183")
	has(p.t, progress, "Require: 100rel")
	l.stackTag = progress.to.tag()
	return l, fmt.Sprintf("RAck: %s 1 INVITE", progress.get("RSeq"))
}

func TestAnswerWaitsForThePrack(t *testing.T) {
	p := facingServer(t)
	l, rack := p.ringReliably()
	p.session.Respond(answer(5000))
	p.wait(firstRepeat)
	l.send("PRACK", "RAck: 0 1 INVITE")
	p.got("183", "481")
	l.send("PRACK", rack)
	has(t, p.got("200", "200"), "CSeq: 1 INVITE", "!v=0")
}

func TestOfferInPrackComesAsUpdate(t *testing.T) {
	p := facingServer(t)
	l, rack := p.ringReliably()
	p.onModified = func(signal.Request) signal.Response { return answer(5010) }
	l.send("PRACK", rack, withSDP(4010))
	equal(t, portOf(mediaOf(t, p.got("200")).Media), 5010)
	p.heard("modified UPDATE 4010")
}

func TestMissingPrackEndsTheSession(t *testing.T) {
	p := facingServer(t)
	p.ringReliably()
	p.wait(32 * time.Second)
	p.got(times(6, "183", "500")...)
	p.heard("vanished")
	p.leaksNothing()
}

func TestCallerDecidesWhatIsReliable(t *testing.T) {
	p := facingServer(t)
	p.ring("Require: 100rel")
	p.session.Respond(signal.Response{Status: signal.Ringing})
	has(t, p.got("180"), "RSeq: ")

	p.ring()
	p.session.Respond(signal.Response{Status: signal.SessionProgress, Content: media(5000)})
	has(t, p.got("183"), "!RSeq")
	p.session.Respond(signal.Response{Status: signal.OK})
	equal(t, portOf(mediaOf(t, p.got("200")).Media), 5000)
}

func TestReliableResponseGetsOnePrack(t *testing.T) {
	p := facingClient(t)
	_, invite := p.invited()
	p.deliver(p.reply(invite, 183, "Require: 100rel", "RSeq: 7", withSDP(4000)))
	p.reply(invite, 180, "Require: 100rel", "RSeq: 9")
	has(t, p.got("PRACK"), "RAck: 7 1 INVITE", "CSeq: 2 PRACK")
	p.reply(invite, 200)
	has(t, p.got("ACK"), "CSeq: 1 ACK")
	p.heard("responded 183 4000", "responded 200 4000")
}

func TestEarlyUpdateCorrectsThePriority(t *testing.T) {
	p := newPair(t)
	p.server.onInvite = func(s signal.Incoming) {
		s.Respond(signal.Response{Status: signal.SessionProgress, Content: media(5000)})
		update := offer(signal.Update, 5010)
		update.Priority = "mcpttp.15"
		s.Modify(update, func(signal.Response) { s.Respond(answer(5010)) })
	}
	p.client.stack.Invite(service, offer(signal.Invite, 4000), p.client)
	p.carried("INVITE", "401", "ACK", "INVITE", "183", "PRACK", "200", "UPDATE", "200", "200", "ACK")
	p.client.heard("responded 183 5000", "modified UPDATE 5010", "responded 200 5010")
	equal(t, p.client.request.Priority, "mcpttp.15")
}
