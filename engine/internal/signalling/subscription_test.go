package signalling

import (
	"testing"
	"time"

	"edged/engine/internal/signal"
)

func presence(life time.Duration) signal.Request {
	return signal.Request{Method: signal.Subscribe, Event: signal.PresenceEvent, Expires: signal.ExpiresIn(life)}
}

func TestWatchIsRefreshedUntilItEnds(t *testing.T) {
	p := newPair(t)
	watch := p.client.stack.Subscribe(service, presence(time.Minute), p.client)
	p.carried("SUBSCRIBE", "401", "SUBSCRIBE", "200", "NOTIFY", "200")
	p.server.state = "second"
	p.wait(70 * time.Second)
	p.client.heard("notified first", "notified second", "notified second")
	p.wire = nil
	watch.End()
	has(t, p.carried("SUBSCRIBE", "200", "NOTIFY", "200")[2], "terminated")
	p.server.heard("unsubscribed")
	p.client.leaksNothing()
	p.server.leaksNothing()
	p.client.heard()
}

func TestWatchLapses(t *testing.T) {
	p := newPair(t)
	p.client.stack.Subscribe(service, presence(0), p.client)
	p.wait(time.Second)
	p.client.heard("notified first", "lapsed")
	p.server.heard("unsubscribed")

	p.client.stack.Subscribe(service, signal.Request{Event: "unknown"}, p.client)
	p.wait(time.Second)
	p.client.heard("lapsed")

	p.wire = nil
	p.client.stack.Subscribe(service, presence(signal.Forever), p.client)
	has(t, p.carried("SUBSCRIBE", "200", "NOTIFY", "200")[2], "active;expires=4294967295\r\n")
	p.server.subscription.End()
	has(t, p.carried("NOTIFY", "200")[0], "terminated;reason=noresource")
	p.client.heard("notified first", "lapsed")
	p.server.heard()
	p.client.leaksNothing()
	p.server.leaksNothing()
}

func TestWatchEndedBeforeItsAnswerUnsubscribes(t *testing.T) {
	p := newPair(t)
	p.client.stack.Subscribe(service, presence(signal.Forever), p.client).End()
	p.server.leaksNothing()
	p.client.leaksNothing()
	p.server.heard("unsubscribed")
	p.client.heard()
}

func TestNotifyMayOvertakeTheAnswer(t *testing.T) {
	p := facingClient(t)
	p.stack.Subscribe(service, presence(time.Hour), p.rules)
	subscribe := p.got("SUBSCRIBE")
	p.legOf(subscribe).send("NOTIFY", "Event: presence", "Subscription-State: active", withBody(textType, "early"))
	p.reply(subscribe, 200, "Expires: 600")
	p.wait(5 * time.Minute)
	refresh := p.got("200", "SUBSCRIBE")
	has(t, refresh, "SUBSCRIBE sip:peer@192.0.2.1:5060 ", "tag=peer")
	p.reply(refresh, 481)
	p.heard("notified early", "lapsed")
}

func TestWatchWithoutNotifyLapses(t *testing.T) {
	p := facingClient(t)
	p.stack.Subscribe(service, presence(time.Minute), p.rules)
	p.reply(p.got("SUBSCRIBE"), 423, "Min-Expires: 3600")
	subscribe := p.got("SUBSCRIBE")
	has(t, subscribe, "Expires: 3600")
	p.reply(subscribe, 200)
	p.leaksNothing()
	p.heard("lapsed")
}

func TestChangesWaitForTheLastNotify(t *testing.T) {
	p := facingServer(t)
	p.newLeg().send("SUBSCRIBE", "o: Presence;id=4", "Expires: 60")
	first := p.got("200", "NOTIFY")
	has(t, first, "Event: Presence;id=4", "active;expires=60")
	for _, p.state = range []string{"second", "third"} {
		p.subscription.Changed()
		p.got()
	}
	p.reply(first, 200)
	next := p.got("NOTIFY")
	has(t, next, "third")
	p.reply(next, 200)
	p.wait(time.Minute)
	has(t, p.got("NOTIFY"), "terminated;reason=timeout")
	p.heard("unsubscribed")
	p.leaksNothing()
}

func TestFailedNotifyEndsTheSubscription(t *testing.T) {
	for _, status := range []int{0, 481} {
		p := facingServer(t)
		p.newLeg().send("SUBSCRIBE", "Event: presence")
		if notify := p.got("200", "NOTIFY"); status != 0 {
			p.reply(notify, status)
		}
		p.leaksNothing()
		p.heard("unsubscribed")
	}
}
