package controlling

import (
	"math"
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/floor"
	"edged/engine/internal/nat"
	"edged/engine/internal/peers"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/sdp"
	"edged/engine/report"
	"edged/engine/settings"
)

// trunkPriority is the highest mc_priority that the SDP grammar allows. The floor
// itself takes the far end's word for its users' priorities.
const trunkPriority = 99

// newsWait has room for four sendings of a request, and a slow link's answer.
const newsWait = 4500 * time.Millisecond

// trunk joins a call to another group's call: the one above, which controls the
// floor of both, or one of those below. A merge and a standing link are both made
// of trunks, and differ in who sets them up and how long they last.
type trunk struct {
	*stream
	peer *peers.Peer
	// far is the other call's group.
	far      settings.ID
	standing bool
	session  signal.Session
	owner    trunkOwner
	deadline clock.Timer
	puncher  nat.Puncher
	// unanswered counts our requests in the dialog, and overdue times the first.
	unanswered int
	overdue    clock.Timer
	// shared holds the incidents that the far end is known to have.
	shared []*incident
}

// trunkOwner is whoever set a trunk up. The trunk settles the call afterwards.
type trunkOwner interface {
	responded(t *trunk, response signal.Response)
	confirmed(t *trunk)
	// told takes the body of a request in the dialog.
	told(t *trunk, info body.Info)
	// ended says that the trunk is gone, and why.
	ended(t *trunk, reason string)
}

func (c *call) addTrunk(peer *peers.Peer, far settings.ID, owner trunkOwner, s *stream) *trunk {
	t := &trunk{stream: s, peer: peer, far: far, owner: owner}
	c.trunks = append(c.trunks, t)
	return t
}

// dialTrunk invites a peer.
func (c *call) dialTrunk(peer *peers.Peer, far settings.ID, owner trunkOwner, request signal.Request) *trunk {
	t := c.addTrunk(peer, far, owner, c.addStream(invited, peer.LocalAddress(), peer.Target()))
	t.local = sdp.Offer(t.localSide(), sdp.FloorOptions{Queueing: true, Priority: trunkPriority, FloorSSRC: t.latch.Token})
	request.Method, request.Media = signal.Invite, t.local
	t.session = peer.Invite(request, t)
	return t
}

// awaitAnswer gives the far end this long to answer our INVITE.
func (t *trunk) awaitAnswer(wait time.Duration) {
	t.call.f.Clock.Start(&t.deadline, wait, func() {
		t.session.End()
		t.Responded(signal.Refusal(signal.RequestTimeout))
	})
}

// takeTrunk takes a peer's INVITE, whose offer has the given terms.
func (c *call) takeTrunk(visit *Visit, far settings.ID, owner trunkOwner, terms sdp.Terms) *trunk {
	source := visit.Request.Source
	t := c.addTrunk(visit.Peer, far, owner, c.addStream(calling, source.Flow.Local.Addr(), source))
	t.session = visit.Session
	t.takeOffer(terms)
	visit.Session.Handle(t)
	return t
}

func (t *trunk) answerTo(offer *sdp.Session) *sdp.Session {
	asked := t.terms.Options
	t.local = sdp.Answer(offer, t.localSide(), sdp.FloorOptions{Queueing: asked.Queueing, Priority: asked.Priority, FloorSSRC: t.token()})
	return t.local
}

// enter makes the trunk carry the call. Its floor follows with enterFloor.
func (t *trunk) enter() {
	t.state = joined
	t.deadline.Stop()
	t.call.group.shareSoon()
	t.shareKeys()
	// The end that was dialled for a standing link is not behind a NAT.
	if t.peer.Name != signal.Self && (!t.standing || t == t.call.above) {
		t.puncher.Start(t.call.f.Clock, t.port, t.terms)
	}
}

func (t *trunk) enterFloor() {
	c := t.call
	t.onFloor = true
	if t == c.above {
		c.floor.Subordinate(floor.Upstream{Leg: t.id, FloorSSRC: t.terms.Options.FloorSSRC, Standing: t.standing})
		return
	}
	c.floor.Join(floor.Member{
		Leg: t.id, User: t.far, Gateway: true, Priority: math.MaxUint8, Queueing: t.terms.Options.Queueing, PreEmpts: true,
		SSRC: t.ssrc, FloorSSRC: t.terms.Options.FloorSSRC,
	}, false)
}

// handOver tells the controlling function who is talking here (TS 24.379 10.1.1.5.2.3).
func (t *trunk) handOver() {
	talkers, done := t.call.floor.HandOver()
	if len(talkers) == 0 {
		done()
	}
	for i := range talkers {
		t.session.Modify(signal.Request{Method: signal.Info, Content: signal.Content{Talker: &talkers[i]}}, func(signal.Response) {
			if i == len(talkers)-1 {
				done()
			}
		})
	}
}

func (t *trunk) say(info body.Info) {
	t.request(signal.Request{Method: signal.Message, Content: signal.Content{Info: &info}})
}

// request sends news in the dialog. A gateway below whose NAT has forgotten its
// SIP binding still answers on the floor. Once dropped it dials again and gets the
// news, long before the transaction would have failed.
func (t *trunk) request(request signal.Request) {
	if !t.standing || t == t.call.above {
		t.session.Modify(request, nil)
		return
	}
	watch := func() {
		t.call.f.Clock.Start(&t.overdue, newsWait, func() {
			t.hangUp("it does not answer")
			t.call.settle()
		})
	}
	if t.unanswered++; t.unanswered == 1 {
		watch()
	}
	t.session.Modify(request, func(signal.Response) {
		t.overdue.Stop()
		if t.unanswered--; t.unanswered > 0 {
			watch()
		}
	})
}

// hangUp ends the trunk from our side. The caller settles the call.
func (t *trunk) hangUp(reason string) {
	t.session.End()
	t.remove(reason)
}

// remove is the split: a floor that was under the trunk is our own again.
func (t *trunk) remove(reason string) {
	c := t.call
	if t.state == joined {
		kind := report.Split
		if t.standing {
			kind = report.LinkDown
		}
		c.group.emit(kind, "", t.name()+": "+reason)
	}
	t.state = ended
	t.deadline.Stop()
	t.overdue.Stop()
	t.puncher.Stop()
	c.trunks = slices.DeleteFunc(c.trunks, func(other *trunk) bool { return other == t })
	if c.above == t {
		c.above = nil
	}
	c.expect()
	t.close()
	t.owner.ended(t, reason)
}

// name is the far end, for people.
func (t *trunk) name() string {
	if t.standing {
		return t.peer.Name
	}
	return t.far.Name() + "@" + t.far.Domain()
}

func (t *trunk) Responded(response signal.Response) {
	if response.Status.Success() && (t.takeAnswer(response.Media) != nil || !t.terms.Floor.IsValid()) {
		t.session.End()
		response = signal.Refusal(signal.NotAcceptableHere)
	}
	t.owner.responded(t, response)
	t.call.settle()
}

func (t *trunk) Confirmed() {
	t.owner.confirmed(t)
	t.call.settle()
}

func (t *trunk) Modified(request signal.Request) signal.Response {
	c, response := t.call, signal.Response{Status: signal.OK}
	if request.Media != nil && (request.Method == signal.Invite || request.Method == signal.Update) {
		terms, err := request.Media.Terms()
		if err != nil {
			return signal.Refusal(signal.NotAcceptableHere)
		}
		t.takeOffer(terms)
		response.Media = t.answerTo(request.Media)
	}
	if request.Talker != nil {
		c.floor.Adopt(t.id, *request.Talker)
	}
	if request.Info != nil && t.state == joined {
		t.learnKeys(request.Info)
		c.group.learn(t, &request.Content)
		t.owner.told(t, *request.Info)
	}
	c.f.Clock.Soon(c.settle)
	return response
}

func (t *trunk) Renegotiated(answer *sdp.Session) {
	if t.takeAnswer(answer) != nil {
		t.hangUp("no usable media")
	}
	t.call.settle()
}

func (t *trunk) Ended(cause signal.EndCause) {
	t.remove(string(cause))
	t.call.settle()
}

// quietOwner is embedded by an owner that has no use for some of the events.
type quietOwner struct{}

func (quietOwner) responded(*trunk, signal.Response) {}
func (quietOwner) confirmed(*trunk)                  {}
func (quietOwner) told(*trunk, body.Info)            {}
func (quietOwner) ended(*trunk, string)              {}
