package private

import (
	"cmp"
	"fmt"
	"slices"

	"edged/engine/internal/clock"
	"edged/engine/internal/floor"
	"edged/engine/internal/route"
	"edged/engine/internal/services"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// call is a caller, those who are being called, and then the one who answered.
type call struct {
	f        *Calls
	kind     report.CallType
	identity string
	called   []settings.ID
	// controls says that the caller is ours, and so are the floor and the timers.
	controls, floored bool

	incoming       signal.Incoming
	caller, callee *leg
	ringing        []*leg
	// refusal is the most telling one so far.
	refusal signal.Response

	// The caller has one port and the called another, so that a NAT which hides
	// both cannot mix them up.
	ports []route.Port
	relay route.Relay
	floor *floor.Server

	// raiser is whose emergency it is, or nil.
	raiser *leg
	alert  body.Flag
	// deadline bounds the ringing, the call, or its emergency.
	deadline clock.Timer
	// broken says why the call ends although nobody wanted it to.
	broken string
	over   bool
}

// start invites the parties, or returns a refusal.
func (c *call) start(from services.Party, parties []services.Party, request *signal.Request) signal.Response {
	f, info := c.f, request.Params()
	c.caller = c.newLeg(from, c.incoming)
	if !c.caller.take(request.Media) {
		return signal.Refusal(signal.NotAcceptableHere)
	}
	c.floored = c.caller.terms.Floor.IsValid() && !c.kind.Ambient()
	if !c.openPorts(info.Emergency == body.True) {
		return signal.Congested(f.Settings)
	}
	c.identity, c.refusal = fmt.Sprintf("p~%08x", f.Random.Uint32()), signal.Refusal(signal.TemporarilyUnavailable)
	c.caller.port, c.relay = c.ports[0], f.Plane.NewRelay(c)
	c.incoming.Handle(c.caller)
	f.Interrupt(from.ID, body.ListenedToCalls)
	if info.Emergency == body.True {
		c.raise(c.caller, info.Alert)
		info.Alert = c.alert
	}
	for _, to := range parties {
		f.Interrupt(to.ID, body.ListenedToIsCalled)
		l := c.newLeg(to, nil)
		l.port = c.ports[1]
		onward := signal.Request{Method: signal.Invite, To: to.ID, Focus: c.identity, Priority: c.priority()}
		onward.Content = signal.Content{Media: l.offer(), Info: f.Onward(&from, &to, info), Location: request.Location}
		onward.AnswerMode, onward.Forced = c.answerMode(request, &to)
		l.session = f.Invite(to.Target, onward, l)
		c.ringing = append(c.ringing, l)
	}
	f.calls = append(f.calls, c)
	f.Clock.Start(&c.deadline, f.Settings.SIP.AnswerTimeout, func() { c.fail(c.refusal) })
	return signal.Response{}
}

// answerMode is manual if either user wants that. A first-to-answer call always
// rings, or the quickest device would win and not the quickest person.
func (c *call) answerMode(request *signal.Request, to *services.Party) (mode body.AnswerMode, forced bool) {
	switch {
	case c.kind == report.FirstToAnswer:
		return body.Manual, false
	case request.Forced || c.kind.Ambient():
		return body.NoAnswerMode, true
	case to.Manual && c.raiser == nil, !mayAsk(&c.caller.Party, settings.AnswerAutomatic):
		return body.Manual, false
	}
	return cmp.Or(request.AnswerMode, body.Automatic), false
}

func (c *call) legs() []*leg {
	if c.callee != nil {
		return []*leg{c.caller, c.callee}
	}
	return append([]*leg{c.caller}, c.ringing...)
}

func (c *call) isListener(l *leg) bool {
	return c.kind.Ambient() && (l == c.caller) == (c.kind == report.Listen)
}

func (c *call) listenedTo() *leg {
	switch c.kind {
	case report.Listen:
		return c.callee
	case report.BeHeard:
		return c.caller
	}
	return nil
}

func (c *call) describe() string {
	return map[report.CallType]string{
		report.Private: "private call to ", report.FirstToAnswer: "first-to-answer call to ",
		report.Listen: "listening to ", report.BeHeard: "heard by ",
	}[c.kind] + services.Names(c.called)
}

func (c *call) emit(kind report.Kind, detail string) {
	c.f.Emit(report.Event{Kind: kind, User: c.caller.ID, Detail: c.describe() + detail})
}

// Responded takes the answer of one who is being called.
func (l *leg) Responded(response signal.Response) {
	c := l.call
	switch {
	case response.Status.Provisional():
		c.incoming.Respond(signal.Response{Status: signal.Ringing, Focus: c.identity})
	case !response.Status.Success():
		c.lose(l, response)
	case !l.take(response.Media):
		l.session.End()
		c.lose(l, signal.Refusal(signal.NotAcceptableHere))
	default:
		if who := response.Params().CalledParty; l.Peer != nil && who.Domain() == l.ID.Domain() {
			l.ID = who
		}
		c.connect(l)
	}
}

func (c *call) lose(l *leg, response signal.Response) {
	c.ringing = slices.DeleteFunc(c.ringing, func(other *leg) bool { return other == l })
	if c.refusal = services.MoreTelling(c.refusal, response); len(c.ringing) == 0 {
		c.fail(c.refusal)
	}
}

func (c *call) fail(refusal signal.Response) {
	c.incoming.Respond(refusal)
	c.release("", refusal.Reason())
}

// connect gives the call to the first who answers. The others get CANCEL, or BYE
// if their answer is already on its way.
func (c *call) connect(winner *leg) {
	for _, l := range c.ringing {
		if l != winner {
			l.session.EndWith(signal.Because(body.NotSelected))
		}
	}
	c.callee, c.ringing, c.called = winner, nil, []settings.ID{winner.ID}
	response := verdict(signal.OK, body.Absent, body.Absent)
	if c.raiser != nil {
		response = verdict(signal.OK, body.True, c.alert)
	}
	response.Info.CalledParty = winner.ID
	response.Focus, response.Media = c.identity, c.caller.answer(c.grantedOptions())
	c.publish() // the caller may talk as soon as it is answered
	c.incoming.Respond(response)
	c.startMedia()
	c.followUrgency()
	c.caller.supervise()
	c.callee.supervise()
	if c.kind.Ambient() {
		c.emit(report.AmbientStarted, "")
	} else {
		c.emit(report.PrivateStarted, "")
	}
}

// release ends the call. why is for the journal, where the standard has no reason.
func (c *call) release(reason body.ReleaseReason, why string) {
	if c.over {
		return
	}
	c.over = true
	c.deadline.Stop()
	for _, l := range c.legs() {
		l.puncher.Stop()
		l.check.Stop()
		l.session.EndWith(c.parting(reason))
	}
	c.stopMedia()
	c.f.calls = slices.DeleteFunc(c.f.calls, func(other *call) bool { return other == c })
	kind := report.PrivateEnded
	if c.callee == nil {
		kind = report.PrivateRefused
	} else if c.kind.Ambient() {
		kind = report.AmbientEnded
	}
	c.emit(kind, ": "+cmp.Or(string(reason), why))
}

// Parting passes a BYE's reason to the other side.
func (l *leg) Parting(content signal.Content) { l.farewell = content.Params().Services }

func (l *leg) Ended(cause signal.EndCause) {
	switch c := l.call; {
	case l != c.caller && l != c.callee:
		c.lose(l, signal.Refusal(signal.TemporarilyUnavailable))
	case cause == signal.Vanished:
		c.breakOff(l.ID.Name() + " " + string(cause))
	case l.farewell.Obstacle != "":
		c.breakOff(l.farewell.Obstacle)
	default:
		c.release(l.farewell.ReleaseReason, l.ID.Name()+" "+string(cause))
	}
}

func (l *leg) Confirmed() {}
