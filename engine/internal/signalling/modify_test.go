package signalling

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
)

func TestOriginVersionRisesOnlyOnChange(t *testing.T) {
	p := facingServer(t)
	l, ok := p.answered()
	l.send("ACK")
	first := mediaOf(t, ok).Media.Origin
	for _, step := range [][2]uint16{{5000, 0}, {5010, 1}, {5010, 1}, {5000, 2}} {
		p.session.Modify(offer(signal.Update, step[0]), nil)
		update := p.got("UPDATE")
		p.reply(update, 200, withSDP(4000))
		origin := mediaOf(t, update).Media.Origin
		equal(t, [2]uint64{origin.ID, origin.Version}, [2]uint64{first.ID, first.Version + uint64(step[1])})
	}
}

func TestReinviteWithoutOfferGetsTheDescriptionInForce(t *testing.T) {
	p := facingServer(t)
	l := p.call()
	p.session.Modify(offer(signal.Invite, 5010), p.done)
	p.reply(p.got("INVITE"), 488)
	l.send("INVITE")
	equal(t, portOf(mediaOf(t, p.got("ACK", "200")).Media), 5000)
	l.send("ACK", withSDP(4010))
	p.heard("done 488", "modified INVITE", "renegotiated 4010")
}

func TestUpdateWithoutOfferGetsNoDescription(t *testing.T) {
	p := facingServer(t)
	p.onModified = func(signal.Request) signal.Response { return answer(5010) }
	p.call().send("UPDATE")
	has(t, p.got("200"), "!v=0", "Contact: ")
}

func TestRequestsGoOneAtATimeAfterTheAck(t *testing.T) {
	p := facingServer(t)
	l := p.call()
	p.onModified = func(signal.Request) signal.Response {
		p.session.Modify(signal.Request{Method: signal.Info, Content: signal.Content{Info: &body.Info{Alert: body.False}}}, p.done)
		p.session.Modify(signal.Request{Method: signal.Message}, p.done)
		return answer(5000)
	}
	l.send("INVITE", withSDP(4010))
	p.got("200")
	l.send("ACK")
	info := p.got("INFO")
	has(t, info, "Info-Package: g.3gpp.mcptt-info")
	p.reply(info, 200)
	p.reply(p.got("MESSAGE"), 403)
	p.heard("modified INVITE 4010", "done 200", "done 403")
	l.send("INFO", "Info-Package: dtmf")
	has(t, p.got("469"), "Recv-Info: g.3gpp.mcptt-info")
}

func TestEndWhileAnsweringFollowsTheResponse(t *testing.T) {
	p := facingServer(t)
	p.onModified = func(signal.Request) signal.Response {
		p.session.End()
		return signal.Refusal(signal.Forbidden)
	}
	p.call().send("INVITE", withSDP(4010))
	p.got("403", "BYE")
	p.leaksNothing()
}

func TestReinviteStandsForALostAck(t *testing.T) {
	p := facingServer(t)
	l, _ := p.answered()
	l.send("INVITE", withSDP(4010))
	l.send("ACK")
	p.wait(time.Minute)
	p.got("200")
	p.heard("confirmed", "modified INVITE 4010")
}

func TestOfferBeforeTheFirstAnswerIsPutOff(t *testing.T) {
	p := facingServer(t)
	l, _ := p.ring()
	p.session.Respond(signal.Response{Status: signal.Ringing})
	l.stackTag = p.got("180").to.tag()
	for _, method := range []string{"INVITE", "UPDATE"} {
		l.send(method, withSDP(4010))
		has(t, p.got("500"), "Retry-After: ")
	}
	l.send("UPDATE")
	p.got("200")
}

func TestGlareIsSettledWithTheCallerLast(t *testing.T) {
	p := newPair(t)
	p.call().Modify(offer(signal.Invite, 4010), p.client.done)
	p.server.session.Modify(offer(signal.Invite, 5010), p.server.done)
	p.wait(2050 * time.Millisecond)
	checkSummaries(t, p.wire[:4], []string{"INVITE", "INVITE", "491", "491"})
	p.server.heard("done 200 4000")
	p.client.heard("modified INVITE 5010")
	p.wait(2 * time.Second)
	p.client.heard("done 200 5010")
	p.server.heard("modified INVITE 4010")
}

func TestOverlapIsRetriedOnce(t *testing.T) {
	p := facingClient(t)
	session, _ := p.called()
	session.Modify(offer(signal.Update, 5010), p.done)
	p.reply(p.got("UPDATE"), 500, "Retry-After: 3 (busy)")
	p.wait(3 * time.Second)
	p.reply(p.got("UPDATE"), 500, "Retry-After: 3")
	p.heard("done 500")
}

func TestFailedRequestMeansThePeerIsGone(t *testing.T) {
	for _, status := range []int{0, 100, 408, 481} {
		p := facingClient(t)
		session, _ := p.called()
		session.Modify(offer(signal.Invite, 5010), p.done)
		if invite := p.got("INVITE"); status != 0 {
			p.reply(invite, status)
		}
		p.leaksNothing()
		p.heard("vanished")
	}
}

func TestAnswerToReinviteIsAcknowledgedAfterEnd(t *testing.T) {
	p := facingClient(t)
	session, _ := p.called()
	session.Modify(offer(signal.Invite, 5010), p.done)
	session.End()
	invite := p.inbox[0]
	p.deliver(p.reply(invite, 200, withSDP(4010)))
	equal(t, p.got("INVITE", "BYE", "ACK", "ACK").seq, invite.seq)
	p.heard()
}

// lossyCall runs a call with everything in it, while the wire loses, repeats and
// reorders.
func lossyCall(t *testing.T, seed uint64) *pair {
	random := rand.New(rand.NewPCG(seed, 0))
	p := newPair(t, func(c *Config) { c.SessionInterval = 4 * time.Minute })
	p.delays = func() (delays []time.Duration) {
		for range []int{0, 1, 1, 1, 1, 1, 1, 1, 2, 2}[random.IntN(10)] {
			delays = append(delays, time.Duration(1+random.IntN(700))*time.Millisecond)
		}
		return delays
	}
	ask := func(r *rules, s signal.Session, port uint16) {
		s.Modify(offer(signal.Invite, port), r.done)
		s.Modify(signal.Request{Method: signal.Info}, r.done)
		s.Modify(offer(signal.Update, port), r.done)
	}
	p.server.onInvite = func(s signal.Incoming) {
		s.Respond(signal.Response{Status: signal.SessionProgress, Content: media(5000)})
		s.Respond(answer(5000))
		ask(p.server, s, 5010)
	}
	session := p.client.stack.Invite(service, offer(signal.Invite, 4000), p.client)
	ask(p.client, session, 4010)
	watch := p.client.stack.Subscribe(service, presence(5*time.Minute), p.client)
	p.wait(10 * time.Minute)
	session.End()
	watch.End()
	p.server.leaksNothing()
	p.client.leaksNothing()
	return p
}

func TestCallSurvivesLossRepeatsAndReordering(t *testing.T) {
	for seed := range uint64(150) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			p := lossyCall(t, seed)
			count := func(r *rules, prefix string) (n int) {
				for _, event := range r.events {
					if strings.HasPrefix(event, prefix) {
						n++
					}
				}
				return n
			}
			got := []int{
				count(p.server, "invited"), count(p.server, "confirmed"), count(p.server, "done 200"), count(p.server, "modified INVITE"),
				count(p.server, "hung up"), count(p.server, "unsubscribed"),
				count(p.client, "responded 200"), count(p.client, "done 200"), count(p.client, "modified INVITE"), count(p.client, "lapsed"),
			}
			if !slices.Equal(got, []int{1, 1, 3, 1, 1, 1, 1, 3, 1, 0}) {
				t.Fatalf("the server heard %q, and the client %q", p.server.events, p.client.events)
			}
		})
	}
}

func TestSameSeedGivesSameBytes(t *testing.T) {
	same := func(a, b *Message) bool { return slices.Equal(a.Bytes(), b.Bytes()) }
	equal(t, slices.EqualFunc(lossyCall(t, 1).wire, lossyCall(t, 1).wire, same), true)
}
