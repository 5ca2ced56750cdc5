package client

import (
	"strconv"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/floor"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/report"
	"edged/engine/settings"
)

// cutOffNotice is how long before the talk limit the crew is warned.
const cutOffNotice = 3 * time.Second

// talk is one press, from the button to the release of the floor.
type talk struct {
	group *group
	state report.TalkState
	// finishing says that the button is up, and held speech is still to be sent.
	finishing bool
	// holding says that the voice path is keeping what is said.
	holding bool
	// mayRetry says that a call which fails is worth making once more.
	mayRetry, retried bool
	// resumed says that an open microphone has lost the floor, and not had it since.
	resumed  bool
	position int
	// timer gives up on a request, and later warns of the talk limit.
	timer clock.Timer
	// pause holds back the request of one that is resumed.
	pause clock.Timer
}

func (c *Client) talksOn(g *group) bool { return c.talk != nil && c.talk.group == g }

func (c *Client) awaitsFloor(g *group) bool { return c.talksOn(g) && c.talk.state != report.Talking }

// startTalking keeps speech from this instant, and seeks the floor for it.
func (c *Client) startTalking() {
	if t := c.talk; t != nil {
		if t.finishing {
			t.finishing = false
			c.Voice.Hold()
		}
		return
	}
	g := c.talkGroup()
	if !c.cardRuns {
		c.emit(report.TalkDenied, g, "the sound card is missing")
		return
	}
	c.talk = &talk{group: g}
	c.holdForFloor()
	c.askForFloor()
}

// keepMicrophoneOpen seeks the floor again for an open microphone that has lost it.
// Speech is kept from now, and the request waits so that a refusal cannot spin.
func (c *Client) keepMicrophoneOpen() {
	if c.talk != nil || !c.panel.openMicrophone.Running() || !c.cardRuns {
		return
	}
	if o := c.own; o == nil || o.mayCall && !o.call {
		return // somebody else has cancelled the emergency, and talking would raise it again
	}
	t := &talk{group: c.talkGroup(), resumed: true}
	c.talk = t
	c.holdForFloor()
	c.Clock.Start(&t.pause, retryDelay, func() {
		if t.state == report.Requesting {
			c.askForFloor()
		}
	})
}

// hold keeps the press's speech from now, if it is not being kept.
func (c *Client) hold() {
	if t := c.talk; t != nil && !t.holding {
		t.holding = true
		c.Voice.Hold()
	}
}

func (c *Client) holdForFloor() {
	c.Voice.Hold()
	c.talk.state, c.talk.holding = report.Requesting, true
	c.Clock.Start(&c.talk.timer, waitLimit, func() { c.refuseTalk(report.TalkDenied, "the floor was not granted in time") })
}

// askForFloor takes the next step for a press that has no request on its way.
func (c *Client) askForFloor() {
	g := c.talk.group
	switch k := g.call; {
	case c.talk.state == report.Talking || c.pursues(g):
		// The emergency's own request asks for the floor.
	case k == nil && c.own != nil && !c.own.cancelling && c.own.mayCall:
		// Every call of a user in the emergency state is an emergency call.
		c.own.call = true
	case k == nil:
		c.place(g)
	case k.up && (k.floor.State() == floor.NoPermission || k.floor.State() == floor.PendingRelease):
		k.floor.Request(c.priorityIn(g), indicatorOf(g.states.Urgency()))
		k.doubtUnlessAnswered()
	}
}

func indicatorOf(urgency report.Urgency) mcpt.Indicator {
	switch urgency {
	case report.Emergency:
		return mcpt.Emergency
	case report.ImminentPeril:
		return mcpt.Peril
	}
	return mcpt.Normal
}

// finishTalking lets the speech so far go out before the floor is released, even
// if it has yet to be granted. A press that waits in the queue is withdrawn.
func (c *Client) finishTalking() {
	t := c.talk
	switch {
	case t == nil || t.finishing || c.panel.wantsToTalk():
	case !t.holding:
		c.stopTalking(report.TalkFinished, "left the queue")
	default:
		t.finishing = true
		c.Voice.Finish(func() { c.stopTalking(report.TalkFinished, "") })
	}
}

// stopTalking ends the press. The floor is asked for again only by a new one, or
// by an open microphone.
func (c *Client) stopTalking(kind report.Kind, reason string) {
	t := c.talk
	if t == nil {
		return
	}
	c.talk = nil
	t.timer.Stop()
	t.pause.Stop()
	c.Voice.Discard()
	c.emit(kind, t.group, reason)
	if k := t.group.call; k != nil && k.up {
		k.floor.Release()
	}
}

func (c *Client) refuseTalk(kind report.Kind, reason string) {
	told := c.talk != nil && c.talk.resumed
	if c.stopTalking(kind, reason); !told {
		c.sound(route.DeniedTone)
	}
}

// allowRetry says that the failure of g's call is one that a second try may cure.
func (c *Client) allowRetry(g *group) {
	if c.talksOn(g) {
		c.talk.mayRetry = true
	}
}

// callLost tells the press that its call has gone. One that met the end of a
// call makes a new one, and an emergency's waits for the emergency call.
func (c *Client) callLost(g *group, reason string, wasUp bool) {
	t := c.talk
	switch {
	case !c.talksOn(g):
	case t.state == report.Talking && c.pursues(g) && !t.finishing:
		c.Voice.Discard()
		c.holdForFloor()
	case t.state == report.Talking:
		c.refuseTalk(report.TalkRevoked, reason)
	case c.pursues(g):
	case (wasUp || t.mayRetry) && !t.retried && t.holding:
		t.retried = true
		c.Clock.Soon(func() {
			if c.talk == t {
				c.askForFloor()
			}
		})
	default:
		c.refuseTalk(report.TalkDenied, reason)
	}
}

// Notify takes the floor's answer to a press.
func (k *call) Notify(n floor.Notice) {
	c := k.c
	switch {
	case n.Kind == floor.NoticeTalkers:
	case n.Kind == floor.NoticeRequeued && c.talk == nil && c.panel.wantsToTalk() && k.group == c.talkGroup():
		// The press lost the floor in a merge, and waits its turn.
		c.talk = &talk{group: k.group}
		c.queued(n.Position)
	case !c.talksOn(k.group):
		if n.Kind != floor.NoticeDenied && n.Kind != floor.NoticeRevoked {
			k.floor.Release()
		}
	case n.Kind == floor.NoticeGranted:
		c.granted(k, n)
	case n.Kind == floor.NoticeQueued || n.Kind == floor.NoticeRequeued:
		c.queued(n.Position)
	case n.Kind == floor.NoticeRevoked:
		c.refuseTalk(report.TalkRevoked, n.Reason)
	case c.pursues(k.group):
		// The emergency is still on its way, and asks again when it is there.
	case k.ignored:
		k.hangUp()
	case n.Unanswered && c.own != nil && c.talk.state == report.Requesting:
		// A stalled server must not cost an emergency its speech. waitLimit ends the tries.
		c.askForFloor()
	default:
		c.refuseTalk(report.TalkDenied, n.Reason)
	}
}

func (c *Client) granted(k *call, n floor.Notice) {
	t := c.talk
	t.state, t.resumed = report.Talking, false
	c.hold()
	if n.SSRC != 0 {
		k.ssrc = n.SSRC
	}
	c.Voice.Transmit(k.link.line, k.ssrc)
	c.sound(route.GrantedTone)
	c.emit(report.TalkGranted, t.group, "")

	// A grant in the 200 has no duration, so the group's own limit stands in.
	limit := t.group.MaxTalkTime
	if n.Duration != settings.Never {
		limit = n.Duration
	}
	t.timer.Stop()
	if limit != settings.Never {
		c.Clock.Start(&t.timer, limit-min(cutOffNotice, limit/2), func() { c.sound(route.CutOffTone) })
	}
}

// queued drops what was said, since the tone tells the crew to wait. What is
// said in an emergency is kept.
func (c *Client) queued(position int) {
	t := c.talk
	t.position = position
	urgent := c.own != nil || c.HoldsInQueue
	switch {
	case t.state == report.Queued:
	case t.finishing && !urgent:
		c.refuseTalk(report.TalkDenied, "somebody else has the floor")
	default:
		t.state = report.Queued
		t.timer.Stop()
		if !urgent {
			t.holding = false
			c.Voice.Discard()
		}
		c.sound(route.QueuedTone)
		c.emit(report.TalkQueued, t.group, "position "+strconv.Itoa(position))
	}
}

// SetCard says whether the sound card runs. The floor is not kept without it.
func (c *Client) SetCard(runs bool) {
	c.cardRuns = runs
	if !runs {
		c.stopTalking(report.TalkRevoked, "the sound card was lost")
	}
}
