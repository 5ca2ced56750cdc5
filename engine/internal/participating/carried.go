package participating

import (
	"edged/engine/internal/controlling"
	"edged/engine/internal/floor"
	"edged/engine/internal/nat"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// carried is a call over a pre-established session. To the controlling function
// it is a session like any other; to the client it is REFER, Connect and
// Disconnect (TS 24.380 clause 9).
type carried struct {
	standby  *standby
	handler  signal.SessionHandler
	handlers controlling.PortHandlers
	details  floor.CallDetails
	// verdict, while a REFER is being answered, is where its response goes.
	verdict *signal.Response
	// inviting says that the client has yet to accept a call that it did not ask for.
	inviting bool
}

func (s *standby) carry() *carried {
	s.call = &carried{standby: s, details: floor.CallDetails{AudioLine: s.terms.AudioLine, FloorLine: s.terms.FloorLine}}
	s.call.name(s.identity)
	return s.call
}

// refer answers a REFER, which starts a call or leaves one. A refusal that is
// known at once goes in the response; a later one goes in a Disconnect.
func (f *Function) refer(sender *device, referral *signal.Referral) signal.Response {
	if referral == nil {
		return signal.Refusal(signal.BadRequest)
	}
	a := sender.account
	info := referral.Params()
	info.RequestURI = referral.To
	request := signal.Request{Method: signal.Invite, User: a.ID, FeatureTags: referral.FeatureTags, Priority: referral.Priority}
	request.Content = signal.Content{Info: &info, Location: referral.Location}

	s := a.standbyOf(referral.Session)
	switch {
	case s == nil:
		return f.Controlling.Refuse(sender, &request, signal.Refusal(signal.NoSuchDialog))
	case referral.Leave && (s.call == nil || !s.call.isNamed(referral.To)):
		return signal.Refusal(signal.NotFound, signal.NoSuchCall)
	case referral.Leave:
		s.connector.Stop()
		s.call.lost(signal.HungUp)
		return signal.Response{Status: signal.OK}
	case s.call != nil && f.Controlling.IsEmergency(a.User, &request):
		s.call.lost(signal.HungUp)
	case s.call != nil:
		busy := signal.Refusal(signal.BusyHere, signal.NotAllowed("a call already in the pre-established session"))
		return f.Controlling.Refuse(s.device, &request, busy)
	}

	request.Media = s.remote
	if referral.Media != nil {
		if asked, err := referral.Media.Terms(); err == nil {
			request.Media = s.remote.WithOptions(asked.Options)
		}
	}
	verdict := signal.Response{Status: signal.OK}
	f.Private.Interrupt(a.ID, body.ListenedToCalls)
	call := s.carry()
	call.describe(referral.To)
	call.verdict = &verdict
	f.Controlling.Join(controlling.Attempt{Device: s.device, Request: request, Session: call, Bearer: call})
	call.verdict = nil
	return verdict
}

func (a *account) standbyOf(session signal.Session) *standby {
	for _, d := range a.devices {
		if d.standby != nil && session == d.standby.session {
			return d.standby
		}
	}
	return nil
}

func (c *carried) name(identity string) {
	c.details.Session = string(settings.NewID(identity, c.standby.device.f.Settings.Domain))
}

func (c *carried) isNamed(id settings.ID) bool {
	return id.Name() == settings.ID(c.details.Session).Name() || id == c.details.Group || id.Name() == c.standby.identity
}

func (c *carried) describe(group settings.ID) {
	c.details.Group = group
	if g := c.standby.device.f.Settings.Group(group); g != nil {
		c.details.Type = g.Type
	}
}

func (c *carried) live() bool { return c.standby.call == c }

// invite calls the client. Connect has no room for news of an emergency, so a
// re-INVITE brings that first.
func (c *carried) invite(request signal.Request, handler signal.SessionHandler) {
	c.handler, c.inviting = handler, true
	info := request.Params()
	c.name(request.Focus)
	c.describe(info.CallingGroup)
	c.details.Inviter = info.CallingUser
	decline := func(response signal.Response) {
		c.standby.call = nil
		handler.Responded(response)
	}
	connect := func() {
		c.connect(func(answer floor.ConnectAnswer) {
			switch answer {
			case floor.ConnectAccepted:
				c.inviting = false
				handler.Responded(signal.Response{Status: signal.OK, Content: signal.Content{Media: c.standby.remote}})
			case floor.ConnectRefused:
				decline(signal.Refusal(signal.TemporarilyUnavailable))
			case floor.ConnectUnanswered:
				if info.Emergency == body.True {
					// The session's media may lead nowhere. Its end brings an INVITE.
					c.standby.device.dropStandby()
				} else {
					decline(signal.Refusal(signal.RequestTimeout))
				}
			}
		})
	}
	if !isUrgent(info) {
		connect()
		return
	}
	c.Modify(signal.Request{Method: signal.Invite, Content: request.Content, Priority: request.Priority}, func(response signal.Response) {
		if response.Status.Success() {
			connect()
		} else {
			decline(response)
		}
	})
}

func (c *carried) connect(done func(floor.ConnectAnswer)) {
	c.standby.connector.Connect(c.details, func(answer floor.ConnectAnswer) {
		if c.live() {
			done(answer)
		}
	})
}

// lost ends the call from the client's side.
func (c *carried) lost(cause signal.EndCause) {
	c.standby.call = nil
	c.handler.Ended(cause)
}

func (c *carried) Port() route.Port { return c.standby.port }

func (c *carried) Attach(handlers controlling.PortHandlers) nat.Latch {
	c.handlers = handlers
	return c.standby.latch
}

func (c *carried) Handle(handler signal.SessionHandler) { c.handler = handler }

// Respond gives the client the outcome of its REFER. An emergency is granted
// both ways: in the REFER's response, and by a re-INVITE as published.
func (c *carried) Respond(response signal.Response) {
	if !c.live() || response.Status.Provisional() {
		return
	}
	if c.verdict != nil {
		*c.verdict = signal.Response{Status: response.Status, Warnings: response.Warnings, RetryAfter: response.RetryAfter}
		c.verdict.Info = response.Info
	}
	if len(response.Warnings) > 0 {
		c.details.Warning = response.Warnings[0].String()
	}
	if !response.Status.Success() {
		c.standby.call = nil
		if c.verdict == nil {
			c.standby.connector.Disconnect(c.details)
		}
		return
	}
	c.name(response.Focus)
	c.details.Unconfirmed = response.Unconfirmed
	c.connect(func(answer floor.ConnectAnswer) {
		if answer != floor.ConnectAccepted {
			c.lost(signal.Vanished)
			return
		}
		if info := response.Params(); isUrgent(info) {
			c.grant(info, response.Priority)
		}
		c.handler.Confirmed()
	})
}

func (c *carried) grant(info body.Info, priority settings.ResourcePriority) {
	info.RequestURI, info.CallingGroup = c.standby.device.account.ID, c.details.Group
	c.Modify(signal.Request{Method: signal.Invite, Content: signal.Content{Info: &info}, Priority: priority}, nil)
}

// Modify sends the request in the pre-established session's own dialog, with
// that session's description.
func (c *carried) Modify(request signal.Request, done func(signal.Response)) {
	s := c.standby
	if !c.live() {
		return
	}
	request.Focus = s.identity
	if request.Method == signal.Invite {
		request.Media = s.local.WithOptions(s.options())
	}
	alarm := request.Method == signal.Invite && isUrgent(request.Params())
	if alarm {
		s.alarms++
	}
	s.session.Modify(request, func(response signal.Response) {
		if alarm {
			s.alarms--
		}
		if response.Status.Success() {
			s.take(response.Media)
		}
		if done != nil && c.live() {
			done(response)
		}
	})
}

// EndWith has no BYE to put a body in.
func (c *carried) EndWith(signal.Content) { c.End() }

// End ends the session too if an alarm is still being repeated, since that may
// have been cancelled by the time it arrives.
func (c *carried) End() {
	if !c.live() {
		return
	}
	s := c.standby
	if s.call = nil; s.alarms > 0 {
		s.device.dropStandby()
	} else {
		s.connector.Disconnect(c.details)
	}
}
