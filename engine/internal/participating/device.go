package participating

import (
	"net/netip"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/controlling"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// device is one client of a user.
type device struct {
	f       *Function
	account *account
	target  signal.Target

	instance string
	clientID string
	// series changes when the client starts to register afresh.
	series   string
	lifetime time.Duration
	expiry   clock.Timer

	manual     bool
	groups     []settings.ID
	entityTags map[signal.Event]string
	standby    *standby
}

func (d *device) User() *settings.User { return d.account.User }

func (d *device) Contact() string { return d.target.URI }

func (d *device) LocalAddress() netip.Addr { return d.target.Flow.Local.Addr() }

func (d *device) registered() bool { return d != d.account.guest }

// Invite uses the device's pre-established session if it is free. A client that
// published no answer mode answers automatically, and all do in an emergency.
func (d *device) Invite(request signal.Request, handler signal.SessionHandler) (signal.Session, controlling.Bearer) {
	request.To, request.AnswerMode = d.account.ID, body.Automatic
	if d.manual && request.Params().Emergency != body.True {
		request.AnswerMode = body.Manual
	}
	if s := d.standby; s != nil && s.free() && request.AnswerMode == body.Automatic {
		call := s.carry()
		call.invite(request, handler)
		return call, call
	}
	return d.f.Agent.Invite(d.target, request, handler), nil
}

func (d *device) Message(content signal.Content, done func(signal.Response)) {
	d.f.Agent.Send(d.target, signal.Request{Method: signal.Message, To: d.account.ID, Content: content}, done)
}

func (d *device) dropStandby() {
	if d.standby != nil {
		d.standby.session.End()
		d.standby.Ended(signal.HungUp)
	}
}
