package participating

import (
	"cmp"
	"net/netip"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/controlling"
	"edged/engine/internal/peers"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// device is one client of a user.
type device struct {
	f       *Function
	account *account
	target  signal.Target
	// peer, for a visitor, stands in place of target.
	peer *peers.Peer

	instance string
	clientID string
	// series changes when the client starts to register afresh.
	series   string
	lifetime time.Duration
	expiry   clock.Timer

	manual         bool
	wantsLinkState bool
	groups         []settings.ID
	entityTags     map[signal.Event]string
	standby        *standby
}

func (d *device) User() *settings.User { return d.account.User }

func (d *device) Target() signal.Target {
	if d.peer != nil {
		return d.peer.Target()
	}
	return d.target
}

func (d *device) LocalAddress() netip.Addr {
	if d.peer != nil {
		return d.peer.LocalAddress()
	}
	return d.target.Flow.Local.Addr()
}

func (d *device) WantsLinkState() bool { return d.wantsLinkState }

// name is the client's ID, or what stands in for it.
func (d *device) name() string { return cmp.Or(d.clientID, d.instance, d.Target().URI) }

// answerMode is automatic for a client that published none, and in an emergency.
func (d *device) answerMode(request *signal.Request) body.AnswerMode {
	if d.manual && request.Params().Emergency != body.True {
		return body.Manual
	}
	return body.Automatic
}

func (d *device) registered() bool { return d != d.account.guest }

// Invite uses the device's pre-established session if it is free.
func (d *device) Invite(request signal.Request, handler signal.SessionHandler) (signal.Session, controlling.Bearer) {
	d.f.Private.Interrupt(d.account.ID, body.ListenedToIsCalled)
	request.To, request.AnswerMode = d.account.ID, d.answerMode(&request)
	if s := d.standby; s != nil && s.free() && (s.terms.Protected || !request.Media.NeedsProtection()) && request.AnswerMode == body.Automatic {
		call := s.carry()
		call.invite(request, handler)
		return call, call
	}
	return d.f.Agent.Invite(d.Target(), request, handler), nil
}

func (d *device) Message(content signal.Content, done func(signal.Response)) {
	d.f.Agent.Send(d.Target(), signal.Request{Method: signal.Message, To: d.account.ID, Content: content}, done)
}

func (d *device) dropStandby() {
	if d.standby != nil {
		d.standby.session.End()
		d.standby.Ended(signal.Vanished)
	}
}
