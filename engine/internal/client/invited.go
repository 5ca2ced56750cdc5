package client

import (
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
)

// Invited answers a call from the server at once.
func (c *Client) Invited(request signal.Request, session signal.Incoming) {
	g := c.groupOf(request.Params())
	switch {
	case !request.FromFocus:
		session.Respond(signal.Refusal(signal.Forbidden, signal.FocusNotAssigned))
		return
	case c.declines():
		session.Respond(signal.Refusal(signal.TemporarilyUnavailable))
		return
	case request.Params().SessionType.OneToOne():
		c.invitedPrivately(&request, session)
		return
	case g == nil || c.closed:
		session.Respond(signal.Refusal(signal.TemporarilyUnavailable, signal.Declined))
		return
	}
	c.endListening(body.ListenedToIsCalled)
	c.hear(g, request.Params())
	if g.call != nil && !g.call.up {
		// Our own INVITE is on its way, and joins the same call.
		session.Respond(signal.Refusal(signal.BusyHere))
		return
	}
	l, err := c.newLink()
	if err != nil {
		session.Respond(signal.Refusal(signal.ServerError))
		return
	}
	answer := l.answer(request.Media)
	if answer == nil {
		l.line.Close()
		session.Respond(signal.Refusal(signal.NotAcceptableHere))
		return
	}
	c.dropStaleCall(g, request.Params())
	l.session, l.identity = session, request.Focus
	session.Handle(l)
	session.Respond(signal.Response{Status: signal.OK, Content: signal.Content{Media: answer}})
	c.newCall(g, l).establish(false, false, false)
}

// dropStaleCall makes way for a call that the server invites us to, which shows
// that it has lost the one that we have.
func (c *Client) dropStaleCall(g *group, info body.Info) {
	if g.call != nil {
		g.call.abandon()
		g.states.Told(info)
	}
	if info.Emergency == body.Absent {
		c.forgetEmergency(g)
	}
}
