package client

import (
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/floor"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/report"
	"edged/engine/settings"
)

const (
	// silenceLimit is how long the crew waits for any word on a call, beyond
	// the time that required members are given, before hearing that it failed.
	silenceLimit = 5 * time.Second
	// waitLimit is the longest that a press waits for anything. The voice path
	// holds a little more speech than this.
	waitLimit = 25 * time.Second
)

// call is the client's part in a group's call.
type call struct {
	c     *Client
	group *group
	link  *link
	floor *floor.Participant
	ssrc  uint32
	// up says that the call is set up, and over that it has ended.
	up, over bool
	deadline clock.Timer
	// doubt runs while a floor request is young. ignored says that the server has
	// since answered on the dialog, and not on the floor.
	doubt   clock.Timer
	ignored bool
	// askedForFloor says that the request which made the call asked for the floor too.
	askedForFloor bool
	// outcome awaits the response to the request that is on its way, if any.
	outcome func(signal.Response)
	// identity names the call inside a pre-established session.
	identity string
	missing  []settings.ID
	// alias is the functional alias of the talker aliasOf.
	alias, aliasOf settings.ID
}

func (c *Client) newCall(g *group, l *link) *call {
	k := &call{c: c, group: g, link: l, ssrc: c.Random.Uint32() | 1}
	k.floor = floor.NewParticipant(c.Clock, floor.ParticipantConfig{Timers: c.Settings.Floor, SSRC: k.ssrc}, k)
	g.call, l.call = k, k
	return k
}

func (c *Client) priorityIn(g *group) uint8 { return g.Member(c.user.ID).Priority }

// place makes a call that raises nothing.
func (c *Client) place(g *group) {
	c.request(g, body.Info{}, func(response signal.Response) {
		// The emergency priority is refused once the group's emergency is over.
		if response.Status == signal.Forbidden && len(response.Warnings) == 0 && g.states.MEG == report.InProgress {
			c.forgetEmergency(g)
			c.allowRetry(g)
		}
	})
}

// request asks for something on g's call: by re-INVITE if the call is up, and
// else by making it. outcome gets the final response, or a failure if the call
// ends first.
func (c *Client) request(g *group, info body.Info, outcome func(signal.Response)) {
	info.SessionType = body.SessionTypeOf(g.Group)
	request := signal.Request{Method: signal.Invite, Content: c.about(g, info), Priority: g.states.Priority(&c.Settings.Emergency)}
	if g.call != nil && g.call.up {
		g.call.modify(request, outcome)
		return
	}
	if g.call != nil {
		g.call.abandon()
	}
	l := c.standby
	if l == nil || !l.connected || l.call != nil || g != c.talkGroup() || !l.mayCarry(g) {
		var err error
		if l, err = c.newLink(); err != nil {
			c.Clock.Soon(func() { c.failedToPlace(g, outcome) })
			return
		}
	}
	k := c.newCall(g, l)
	k.outcome, k.askedForFloor = outcome, c.awaitsFloor(g)
	request.Media = l.offer(c.priorityIn(g), k.askedForFloor)
	k.giveUpAfter(silenceLimit + g.ackWait(c.user.ID))
	if l.isStandby() {
		k.refer(request)
	} else {
		l.session = c.Agent.Invite(c.Server, request, l)
	}
}

func (c *Client) failedToPlace(g *group, outcome func(signal.Response)) {
	outcome(signal.Refusal(signal.ServerError))
	c.backOff(&g.rejoin)
	c.callLost(g, "no media port is free", false)
}

// ackWait is how long the server may wait for the group's required members.
func (g *group) ackWait(self settings.ID) time.Duration {
	if slices.ContainsFunc(g.Members, func(m settings.Member) bool { return m.Required && m.User != self }) {
		return min(g.AckTimeout, waitLimit-silenceLimit)
	}
	return 0
}

func (k *call) giveUpAfter(wait time.Duration) {
	k.c.Clock.Start(&k.deadline, wait, func() { k.leave(signal.RequestTimeout) })
}

func (k *call) conclude(response signal.Response) {
	if outcome := k.outcome; outcome != nil {
		k.outcome = nil
		outcome(response)
	}
}

// answered takes the 2xx to the INVITE that made the call.
func (k *call) answered(response signal.Response) {
	k.conclude(response)
	k.c.hear(k.group, response.Params())
	options := k.link.terms.Options
	if options.SSRC != 0 {
		k.ssrc = options.SSRC
	}
	k.establish(k.askedForFloor && options.ImplicitRequest, options.Granted, response.Warns(signal.ProceededWithoutRequired))
}

// establish starts floor control. implicit says that the server has our request.
func (k *call) establish(implicit, granted, incomplete bool) {
	c := k.c
	k.up = true
	k.deadline.Stop()
	if incomplete {
		c.sound(route.IncompleteTone)
		c.emit(report.CallIncomplete, k.group, "")
	}
	k.floor.Start(implicit, implicit && granted)
	switch {
	case k.over:
	case c.talksOn(k.group):
		c.askForFloor()
	case implicit:
		k.floor.Release()
	}
}

// modify sends a re-INVITE. An emergency asks for the floor in it, and makes a new
// call rather than wait for SIP's repeats, which end up 16 s apart.
func (k *call) modify(request signal.Request, outcome func(signal.Response)) {
	c := k.c
	asks := request.Info.Emergency == body.True && c.awaitsFloor(k.group)
	request.Media = k.link.offer(c.priorityIn(k.group), asks)
	if asks {
		k.floor.AwaitImplicit()
	}
	k.conclude(signal.Refusal(signal.RequestTerminated))
	if request.Info.Emergency == body.True {
		k.giveUpAfter(silenceLimit)
	}
	answered := false
	k.outcome = func(response signal.Response) {
		answered = true
		k.deadline.Stop()
		outcome(response)
	}
	k.link.changes++
	k.link.session.Modify(request, func(response signal.Response) {
		k.link.changes--
		if response.Status.Success() {
			k.link.connect(response.Media)
		} else if response.Warns(signal.NoSuchCall) && k.link.isStandby() && !k.over {
			k.disconnect(response) // its Disconnect was lost
		}
		if !answered {
			k.conclude(response)
			if c.talksOn(k.group) {
				c.askForFloor()
			}
		}
	})
}

// hangUp leaves the call.
func (k *call) hangUp() { k.leave(signal.RequestTerminated) }

// abandon drops a call in favour of one that takes its place, so a press that
// was waiting for it goes on waiting.
func (k *call) abandon() {
	c := k.c
	talk := c.talk
	if c.awaitsFloor(k.group) {
		c.talk = nil
		defer func() { c.talk = talk }()
	}
	k.hangUp()
}

func (k *call) leave(why signal.Status) {
	if k.link.isReusable() {
		k.referBye()
	}
	k.disconnect(signal.Refusal(why))
}

// disconnect ends the call, and its dialog too unless that can carry the next.
func (k *call) disconnect(why signal.Response) {
	if k.link.isReusable() {
		k.end(why)
	} else {
		k.link.close(why.Status)
	}
}

// end forgets a call that the server no longer has.
func (k *call) end(why signal.Response) {
	c, g := k.c, k.group
	k.over, g.call, k.link.call = true, nil, nil
	k.deadline.Stop()
	k.doubt.Stop()
	k.floor.Close()
	k.conclude(why)
	g.states.CallEnded()
	if g.states.MEG == report.InProgress && c.Server.Flow.Transport == signal.InProcess {
		// A renewal brings us back if the call goes on, and in process the next is far off.
		c.registration.published = nil
	}
	c.backOff(&g.rejoin)
	if k.up {
		c.callLost(g, "the call ended", true)
	} else {
		c.callLost(g, "the call got "+why.Reason(), false)
	}
}

// Send sends a floor message.
func (k *call) Send(m mcpt.Message) { k.link.send(m) }

// keepChats joins the chat groups that the crew listens to, and leaves the others.
func (c *Client) keepChats() {
	awaitingStandby := c.standby != nil && !c.standby.connected
	for _, g := range c.groups {
		switch {
		case g.Type != settings.Chat:
		case g.call == nil && c.listensTo(g) && c.isAffiliated(g) && !g.rejoin.Running() && !awaitingStandby && !c.pursues(g):
			c.place(g)
		case g.call != nil && !c.listensTo(g) && g.states.Urgency() == report.Routine:
			g.call.hangUp()
			g.rejoin.Stop() // the pause is for a call that failed
		}
	}
}
