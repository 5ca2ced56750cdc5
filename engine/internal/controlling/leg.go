package controlling

import (
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// correctionWait is how long a caller's answer waits for its priority to be
// corrected. A client that ignores UPDATE must still get its emergency call.
const correctionWait = 500 * time.Millisecond

// leg is one device's part in a call.
type leg struct {
	*stream
	device   Device
	member   *settings.Member
	session  signal.Session
	deadline clock.Timer
	// told is the group's state as the device last heard of it.
	told urgency
	// untold is the news of the re-INVITEs that await their response, oldest first.
	untold []body.Info
	// probed says that the device is to be invited again if it has lost the dialog.
	probed bool

	// For a device that called.
	incoming signal.Incoming
	request  signal.Request
	// afterAck holds the bodies of the INFO requests that follow the ACK.
	afterAck []body.Info

	// For a device that was invited.
	invitation func(signal.Response)
	// founding says that it was invited as the call was set up.
	founding    bool
	unconfirmed bool
}

func (c *call) addLeg(device Device, state legState) *leg {
	l := &leg{
		stream: c.addStream(state, device.LocalAddress(), device.Target()), device: device,
		member: c.group.member(device.User().ID), told: c.group.urgency,
	}
	c.legs = append(c.legs, l)
	c.tried[device] = true
	return l
}

func (c *call) addCaller(a *admission) *leg {
	l := c.addLeg(a.Device, calling)
	l.session, l.incoming, l.request = a.Session, a.Session, a.Request
	if c.origin == nil && a.user.ID == c.initiator {
		c.origin = a.Device
	}
	if a.ruling.followUp != nil {
		l.afterAck = append(l.afterAck, *a.ruling.followUp)
	}
	l.use(a.Bearer)
	l.takeOffer(a.terms)
	a.Session.Handle(l)
	return l
}

// use moves the leg to a bearer's port, if it has one.
func (l *leg) use(bearer Bearer) {
	if bearer != nil {
		l.port = bearer.Port()
		l.latch = bearer.Attach(l.call.handlers(&l.port))
	}
}

func (l *leg) ring(bool) {
	l.incoming.Respond(signal.Response{Status: signal.Ringing, Focus: l.call.identity})
}

func (l *leg) refuse(response signal.Response) {
	l.incoming.Respond(response)
	l.remove(response.Reason())
}

func (l *leg) tellAfterAck(info body.Info) { l.afterAck = append(l.afterAck, info) }

// accept answers a caller. In an emergency, a wrong Resource-Priority is
// corrected first (TS 24.379 6.3.3.1.8).
func (l *leg) accept(response signal.Response) {
	c := l.call
	if !c.group.needsCorrection(&l.request) {
		l.confirm(response)
		return
	}
	progress := signal.Response{Status: signal.SessionProgress, Focus: c.identity}
	if l.request.Reliable {
		progress.Media = l.answerTo(l.request.Media)
	}
	l.incoming.Respond(progress)
	proceed := func() {
		if l.state == calling && !c.over {
			l.deadline.Stop()
			l.confirm(response)
			c.settle()
		}
	}
	c.f.Clock.Start(&l.deadline, correctionWait, proceed)
	l.correctPriority(func(signal.Response) { proceed() })
}

func (l *leg) correctPriority(done func(signal.Response)) {
	l.session.Modify(signal.Request{Method: signal.Update, Priority: l.call.group.priority()}, done)
}

// confirm sends the 200. The floor is settled first, so that the answer can say
// that it is granted, but its messages follow the answer.
func (l *leg) confirm(response signal.Response) {
	g := l.call.group
	l.hold()
	l.enter()
	// A verdict on the caller's own request may have been overtaken. Confirmed then says so.
	if response.Info == nil {
		if l.told = g.urgency; g.urgency != routine {
			response.Info = new(g.news(routine))
		}
	}
	response.Priority = g.invitationPriority()
	response.Focus, response.Media = l.call.identity, l.answerTo(l.request.Media)
	l.incoming.Respond(response)
	l.sendHeld()
}

// enter makes the leg a participant. The floor opens when the call is set up.
func (l *leg) enter() {
	c := l.call
	l.state = joined
	c.missing = slices.DeleteFunc(c.missing, func(user settings.ID) bool { return user == l.member.User })
	c.group.emit(report.Joined, l.member.User, "")
	c.participantsChanged()
	if c.setup == nil {
		c.publish() // whoever is told of the call hears all that follows
		l.enterFloor()
	}
}

// hangUp ends the leg from our side. The caller settles the call.
func (l *leg) hangUp(reason string) {
	l.session.End()
	l.remove(reason)
}

func (l *leg) remove(reason string) {
	c, was := l.call, l.state
	l.state = ended
	l.deadline.Stop()
	c.legs = slices.DeleteFunc(c.legs, func(other *leg) bool { return other == l })
	l.close()
	if was == joined {
		c.group.emit(report.Left, l.member.User, reason)
		c.participantsChanged()
	}
}

// probe finds out whether the device still has the dialog.
func (l *leg) probe() {
	if l.state == joined && !l.probed {
		l.probed = true
		l.session.Modify(signal.Request{Method: signal.Update}, func(signal.Response) { l.probed = false })
	}
}

// Confirmed sends what had to wait for the ACK.
func (l *leg) Confirmed() {
	for _, info := range l.afterAck {
		l.inform(info)
	}
	l.afterAck = nil
	l.update(body.Info{})
}

func (l *leg) inform(info body.Info) {
	l.session.Modify(signal.Request{Method: signal.Info, Content: signal.Content{Info: &info}}, nil)
}

// Ended takes a device that has gone out of the call.
func (l *leg) Ended(cause signal.EndCause) {
	unanswered := l.state == invited
	if unanswered && cause != signal.Vanished {
		l.declined(signal.Refusal(signal.TemporarilyUnavailable))
		return
	}
	l.remove(string(cause))
	switch {
	case cause != signal.Vanished:
	case unanswered:
		// Its pre-established session has gone, which is no refusal of the call.
		l.invitation(signal.Refusal(signal.TemporarilyUnavailable))
		l.call.recall(l.device)
	case l.probed:
		l.call.recall(l.device)
	default:
		l.call.persist(l.device, true)
	}
	l.call.settle()
}
