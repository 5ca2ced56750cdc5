package controlling

import (
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
)

const (
	// A round of probes takes probeWait. The pause after it grows once an outage
	// has lasted, and a link that returns is still found within three seconds.
	probeWait   = 1200 * time.Millisecond
	shortPause  = 300 * time.Millisecond
	longPause   = 1500 * time.Millisecond
	shortOutage = time.Minute
	dialWait    = 5 * time.Second

	// A peer that refuses is left alone for a while; not for long if it was only
	// dialling us at the same moment.
	refusalPause = 20 * time.Second
	loopPause    = 2 * time.Second

	// A link that is lost more than freeLosses times in flapWindow is held down,
	// for twice as long each time.
	flapWindow    = 2 * time.Minute
	freeLosses    = 3
	firstHoldDown = 4 * time.Second
	lastHoldDown  = 32 * time.Second
)

// link is a group's standing link. It dials out, so that no NAT needs an open
// port, and keeps its trunk up between calls, so that a press needs no signalling
// across it. Losing the trunk is a split, and regaining it a merge.
type link struct {
	quietOwner
	group *group
	// trunk is up, and attempt is being dialled; either may be nil. choice and
	// tried are their places in the settings.
	trunk, attempt *trunk
	choice, tried  int
	// path leads from the far end up to the group that controls the floor, and
	// farCutOff says that that one's own link is down.
	path      []string
	farCutOff bool
	// known is false until the first attempt has had an outcome.
	known   bool
	trouble string

	next clock.Timer
	// round counts the rounds of probes, so that a late answer is ignored.
	round     int
	notBefore []time.Duration
	// looped marks the peers that, when last dialled, were linked to us already.
	looped []bool
	losses []time.Duration
	lostAt time.Duration
}

// startLink begins to dial the links of the group's settings, if it has any.
func (g *group) startLink() {
	g.link = nil
	if n := len(g.Links); n > 0 && !g.Disabled {
		g.link = &link{group: g, notBefore: make([]time.Duration, n), looped: make([]bool, n)}
		g.link.seekAfter(0)
	}
}

func (k *link) up() bool { return k.trunk != nil }

func (k *link) stop() {
	k.next.Stop()
	k.round++
}

func (k *link) seekAfter(pause time.Duration) {
	k.stop()
	if f := k.group.f; !f.closed && k.attempt == nil && (!k.up() || k.choice > 0) {
		f.Clock.Start(&k.next, pause, k.seek)
	}
}

// seek probes every peer that would be better than what there is, and dials the
// best that answers.
func (k *link) seek() {
	g, round := k.group, k.round
	candidates := g.Links
	if k.up() {
		candidates = candidates[:k.choice]
	}
	answers := make([]body.Flag, len(candidates))
	review := func() {
		switch best := slices.IndexFunc(answers, func(answer body.Flag) bool { return answer != body.False }); {
		case round != k.round:
		case best < 0:
			k.fail("no peer answers")
		case answers[best] == body.True:
			k.dial(best)
		}
	}
	for i, candidate := range candidates {
		answers[i] = body.False
		if g.f.Clock.Now() >= k.notBefore[i] && !slices.Contains(g.peersBelow(), candidate.Peer) {
			answers[i] = body.Absent
			g.f.Peers.Named(candidate.Peer).Probe(probeWait, func(answered bool) {
				answers[i], k.looped[i] = body.FlagOf(answered), k.looped[i] && answered
				review()
			})
		}
	}
	if !slices.Contains(answers, body.Absent) {
		k.known = true
		g.announceLink()
		k.seekAfter(shortPause)
	}
}

func (k *link) fail(trouble string) {
	if !k.up() {
		if !k.known && k.group.cutOff() {
			k.group.emit(report.LinkDown, "", trouble)
		}
		k.known, k.trouble = true, trouble
		k.group.announceLink()
	}
	if k.group.f.Clock.Now()-k.lostAt > shortOutage {
		k.seekAfter(longPause)
	} else {
		k.seekAfter(shortPause)
	}
}

func (k *link) dial(choice int) {
	g := k.group
	k.stop()
	peer := g.f.Peers.Named(g.Links[choice].Peer)
	if !peer.LocalAddress().IsValid() {
		k.fail("there is no route to " + peer.Name)
		return
	}
	c, err := g.openCall()
	if err != nil {
		k.fail("no media port is free")
		return
	}
	info := &body.Info{RequestURI: g.Links[choice].Group, AssociatedGroup: g.ID, LinkPath: []string{g.linkName()}}
	t := c.dialTrunk(peer, info.RequestURI, k, signal.Request{Content: signal.Content{Info: info}})
	t.standing, k.attempt, k.tried = true, t, choice
	t.awaitAnswer(dialWait)
	c.settle()
}

func (k *link) responded(t *trunk, response signal.Response) {
	g, info := k.group, response.Params()
	if response.Status.Success() && slices.Contains(info.LinkPath, g.linkName()) {
		t.session.End()
		response = signal.Refusal(signal.LoopDetected)
	}
	k.looped[k.tried] = response.Status == signal.LoopDetected
	switch {
	case response.Status.Provisional():
	case !response.Status.Success():
		k.attempt = nil
		t.remove(response.Reason())
		k.shun(k.tried, response.Status)
		k.fail(t.peer.Name + " answered " + response.Reason())
	default:
		// A link that works is given up only now, since a better peer may refuse.
		old := k.trunk
		k.trunk, k.choice, k.attempt = t, k.tried, nil
		if old != nil {
			old.hangUp("a better peer answers")
		}
		t.call.above = t
		t.enter()
		t.enterFloor()
		t.handOver()
		k.known, k.trouble = true, ""
		g.emit(report.LinkUp, "", t.name())
		k.told(t, info)
		k.seekAfter(longPause)
	}
}

// shun leaves a peer alone for a while. The jitter parts two gateways that
// keep dialling each other at once.
func (k *link) shun(choice int, status signal.Status) {
	f, pause := k.group.f, refusalPause
	switch {
	case status == signal.RequestTimeout && choice == len(k.notBefore)-1:
		return
	case status == signal.LoopDetected || status.Transient():
		pause = loopPause
	}
	k.notBefore[choice] = f.Clock.Now() + pause/2 + time.Duration(f.Random.Int64N(int64(pause)))
}

// told takes the far end's path. One that leads back here is a loop, which
// formed while news of its other links was on the way.
func (k *link) told(t *trunk, info body.Info) {
	switch {
	case len(info.LinkPath) == 0:
	case slices.Contains(info.LinkPath, k.group.linkName()):
		k.shun(k.choice, signal.LoopDetected)
		t.hangUp("the links form a loop")
	default:
		k.path, k.farCutOff = info.LinkPath, info.CutOff == body.True
		k.group.announceLink()
	}
}

func (k *link) ended(t *trunk, reason string) {
	if k.attempt == t {
		k.attempt = nil
		k.fail(t.peer.Name + ": " + reason)
	}
	if k.trunk != t {
		return
	}
	now := k.group.f.Clock.Now()
	k.path = nil
	k.trunk, k.trouble, k.lostAt = nil, t.peer.Name+": "+reason, now
	k.losses = append(slices.DeleteFunc(k.losses, func(at time.Duration) bool { return now-at > flapWindow }), now)
	var holdDown time.Duration
	if flaps := len(k.losses) - freeLosses; flaps > 0 {
		holdDown = min(firstHoldDown<<min(flaps-1, 8), lastHoldDown)
		k.trouble += ", and it is held down for " + holdDown.String() + " because it keeps failing"
	}
	k.notBefore[k.choice] = max(k.notBefore[k.choice], now+holdDown)
	k.group.announceLink()
	k.seekAfter(0)
}

func (k *link) report() *report.Link {
	if k == nil {
		return nil
	}
	entry := &report.Link{Up: k.up(), LocalOnly: k.group.cutOff()}
	if entry.LocalOnly {
		entry.Trouble = k.trouble
	}
	if k.up() {
		roundTrip, loss := k.trunk.call.floor.LinkQuality()
		entry.Peer, entry.Group = k.trunk.peer.Name, k.trunk.far
		entry.RoundTripMillis, entry.LossPercent = roundTrip.Seconds()*1000, loss*100
	}
	return entry
}
