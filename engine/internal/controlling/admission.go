package controlling

import (
	"slices"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/sdp"
	"edged/engine/report"
	"edged/engine/settings"
)

// Attempt is a request to start or join a group's call.
type Attempt struct {
	Device  Device
	Request signal.Request
	Session signal.Incoming
	// Bearer is nil unless the request came over a pre-established session.
	Bearer Bearer
}

// admission is an Attempt on its way through the checks.
type admission struct {
	Attempt
	f      *Function
	user   *settings.User
	info   body.Info
	group  *group           // nil if there is no such group
	member *settings.Member // nil if the user is not in it
	ruling ruling
	terms  sdp.Terms
}

// Join admits an attempt to its group's call, starting one if need be, or
// refuses it.
func (f *Function) Join(attempt Attempt) {
	a := &admission{Attempt: attempt, f: f, user: attempt.Device.User(), info: attempt.Request.Params()}
	if a.group = f.groupOf(&attempt.Request); a.group != nil {
		a.member = a.group.member(a.user.ID)
	}
	if a.member != nil && !a.group.Disabled {
		a.ruling = a.group.rule(a.user, &attempt.Request, false)
	}
	for _, check := range a.checks() {
		if refusal := check(a); refusal != nil {
			a.refuse(*refusal)
			return
		}
	}
	a.admit()
}

func (a *admission) admit() {
	g := a.group
	if g.live() && g.call.setup != nil && g.call.setup.caller == g.call.legOf(a.Device) {
		g.call.release("the caller started again")
	}
	if g.live() {
		g.call.join(a)
		return
	}
	c, err := g.claimCall(a.urgent())
	if err != nil {
		a.refuse(signal.Congested(a.f.Settings))
		return
	}
	c.begin(a)
	g.rejoinMerge()
}

// begin starts a call for its initiator.
func (c *call) begin(a *admission) {
	c.wake(a.user.ID)
	c.setKeys(a.info.Keys, nil)
	if c.broadcast = a.info.Broadcast == body.True && !a.urgent() && c.group.Type == settings.Prearranged; c.broadcast {
		c.floor.SetBroadcaster(a.user.ID)
	}
	s := c.prepare(c.addCaller(a), a.user.ID)
	s.answer = a.response()
	c.group.enact(a.ruling, a.Device, &a.Request)
	s.invite()
}

// join admits a device to the live call.
func (c *call) join(a *admission) {
	if old := c.legOf(a.Device); old != nil {
		old.hangUp("joined again")
	}
	if !c.hasRoomFor(a.user.ID) {
		c.displaceLowest()
	}
	l := c.addCaller(a)
	c.group.enact(a.ruling, a.Device, &a.Request)
	response := a.response()
	if c.group.Type == settings.Prearranged {
		response.Warnings = append(response.Warnings, signal.SessionExists)
	}
	l.accept(response)
	c.settle()
}

// displaceLowest makes room for an emergency. Of equals, the latest goes.
func (c *call) displaceLowest() {
	var lowest *leg
	for _, l := range c.legs {
		if !c.group.raisedEmergency(l.member.User) && (lowest == nil || l.member.Priority <= lowest.member.Priority) {
			lowest = l
		}
	}
	for _, l := range slices.Clone(c.legs) {
		if lowest != nil && l.member.User == lowest.member.User {
			l.hangUp("displaced by an emergency")
		}
	}
}

// response is the 200, as far as admission decides it.
func (a *admission) response() signal.Response {
	response := a.ruling.response()
	if a.group.temporary() {
		response.Warnings = append(response.Warnings, signal.MayCallTemporary)
	}
	return response
}

// urgent reports whether this is an authorised emergency, which outranks every limit.
func (a *admission) urgent() bool { return a.ruling.raise == emergency }

func (a *admission) refuse(refusal signal.Response) {
	event := report.Event{Kind: report.CallRefused, User: a.user.ID, Group: a.info.RequestURI, Detail: refusal.Reason()}
	a.Session.Respond(a.f.Refuse(a.Device, &a.Request, refusal))
	a.f.Emit(event)
}

// Refuse returns the refusal of a call, having raised any authorised alert that
// came with the request.
func (f *Function) Refuse(device Device, request *signal.Request, refusal signal.Response) signal.Response {
	return f.groupOf(request).refuse(device, request, refusal)
}

// refuse takes a nil group for one that does not exist.
func (g *group) refuse(device Device, request *signal.Request, refusal signal.Response) signal.Response {
	if g != nil && !g.f.closed && g.f.Admits(device.User().ID, g.ID) && g.rule(device.User(), request, false).raiseAlert {
		refusal.Info = &body.Info{Emergency: body.False, Alert: body.True}
		g.f.Roster.Affiliate(device, g.ID, true)
		g.enact(ruling{raiseAlert: true}, device, request)
	}
	return refusal
}

// IsEmergency reports whether a request is an authorised emergency call.
func (f *Function) IsEmergency(user *settings.User, request *signal.Request) bool {
	g := f.groupOf(request)
	return g != nil && f.Admits(user.ID, g.ID) && g.rule(user, request, false).raise == emergency
}
