package participating

import (
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/peers"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// This file serves our users in groups that are homed on a peer.

const (
	// A peer may restart and forget, so an affiliation is published again and again.
	republish      = 2 * time.Minute
	republishRetry = 5 * time.Second
	// A user's alert is passed on until the peer has it, for this many tries.
	messageTries = 30
	messageRetry = 2 * time.Second
)

// away is a user's affiliation to a peer's group.
type away struct {
	group     settings.ID
	confirmed bool
	renew     clock.Timer
}

// homeOf returns the peer that controls a group, or nil if it is ours or nobody's.
func (f *Function) homeOf(group settings.ID) *peers.Peer {
	if group == "" || f.Controlling.Has(group) || group.Domain() == f.Settings.Domain {
		return nil
	}
	return f.Peers.Home(group)
}

func (a *account) isIn(group settings.ID) bool {
	return slices.ContainsFunc(a.devices, func(d *device) bool { return slices.Contains(d.groups, group) })
}

func (a *account) awayIn(group settings.ID) *away {
	if i := slices.IndexFunc(a.away, func(w *away) bool { return w.group == group }); i >= 0 {
		return a.away[i]
	}
	return nil
}

// publishAway tells a group's home whether any of the user's devices is in it.
func (f *Function) publishAway(a *account, group settings.ID) {
	home, w := f.homeOf(group), a.awayIn(group)
	if home == nil || f.closed {
		return
	}
	request := signal.Request{Method: signal.Publish, Event: signal.PresenceEvent, Expires: signal.ExpiresIn(signal.Forever), Content: a.presenceIn(group)}
	request.Info = &body.Info{RequestURI: group, CallingUser: a.ID}
	if !a.isIn(group) {
		if w != nil {
			w.renew.Stop()
			a.away = slices.DeleteFunc(a.away, func(other *away) bool { return other == w })
			request.Expires = signal.ExpiresIn(0)
			home.Send(request, nil)
		}
		return
	}
	if w == nil {
		w = &away{group: group}
		a.away = append(a.away, w)
	}
	w.renew.Stop()
	home.Send(request, func(response signal.Response) {
		if a.awayIn(group) == w && !f.closed {
			f.awayAnswered(a, w, response.Status)
		}
	})
}

func (f *Function) awayAnswered(a *account, w *away, status signal.Status) {
	if !status.Success() && !status.Transient() {
		for _, d := range a.devices {
			d.affiliateTo(slices.DeleteFunc(slices.Clone(d.groups), func(id settings.ID) bool { return id == w.group }))
		}
		return
	}
	if w.confirmed != status.Success() {
		w.confirmed = status.Success()
		a.affiliationsChanged()
	}
	wait := republishRetry
	if w.confirmed {
		wait = republish
	}
	f.Clock.Start(&w.renew, wait, func() { f.publishAway(a, w.group) })
}

// asUser returns content as the user's participating function passes it on.
func asUser(a *account, content signal.Content) signal.Content {
	info := content.Params()
	info.CallingUser, info.AccessToken, info.LinkPath = a.ID, "", nil
	content.Info = &info
	return content
}

// forbids applies the user's profile, which only its home has.
func (a *account) forbids(info body.Info) bool {
	return info.Emergency == body.True && !a.MayCallEmergency(info.RequestURI) ||
		info.Peril == body.True && !a.MayCallPeril(info.RequestURI) ||
		info.Alert == body.True && info.Emergency != body.True && !a.May(settings.EmergencyAlert)
}

// originate passes a user's call to the group's home.
func (f *Function) originate(home *peers.Peer, d *device, request *signal.Request, session signal.Incoming) {
	a, info := d.account, request.Params()
	switch {
	case !request.FeatureTags || request.FromFocus:
		session.Respond(signal.Refusal(signal.Forbidden))
	case !a.May(settings.GroupCall):
		session.Respond(signal.Refusal(signal.Forbidden, signal.MayNotCallPrearranged))
	case a.forbids(info):
		session.Respond(notYours())
	case !home.Reachable():
		session.Respond(signal.Refusal(signal.NotFound, signal.NoController))
	default:
		onward := signal.Request{Method: signal.Invite, Priority: request.Priority, Content: asUser(a, request.Content)}
		f.bridge(a, home, request, session, home.Target(), home.LocalAddress(), onward)
	}
}

// terminate passes a peer's call to one of a user's devices: the latest that is
// affiliated to the group. A peer that we hand our members to may call them anyway.
func (f *Function) terminate(peer *peers.Peer, a *account, request *signal.Request, session signal.Incoming) {
	devices := f.calledBy(peer, a, request.Params().CallingGroup)
	switch {
	case !isUrgent(request.Params()) && len(f.bridges) >= f.Settings.Limits.Calls:
		session.Respond(signal.Congested(f.Settings))
	case !request.FromFocus:
		session.Respond(signal.Refusal(signal.Forbidden, signal.FocusNotAssigned))
	case len(a.devices) == 0:
		session.Respond(signal.Refusal(signal.TemporarilyUnavailable))
	case len(devices) == 0:
		session.Respond(signal.Refusal(signal.Forbidden, signal.NotAffiliated))
	default:
		d := devices[len(devices)-1]
		f.Private.Interrupt(a.ID, body.ListenedToIsCalled)
		onward := signal.Request{Method: signal.Invite, To: a.ID, AnswerMode: d.answerMode(request), Priority: request.Priority, Content: request.Content}
		f.bridge(a, peer, request, session, d.target, d.LocalAddress(), onward)
	}
}

func (f *Function) calledBy(peer *peers.Peer, a *account, group settings.ID) []*device {
	if group.Domain() != peer.Domain || f.Controlling.Has(group) {
		return nil
	}
	devices := slices.DeleteFunc(slices.Clone(a.devices), func(d *device) bool { return !slices.Contains(d.groups, group) })
	if len(devices) == 0 && peer.MutualAid == settings.TrustedAid {
		return a.devices
	}
	return devices
}

// passMessage gives a peer's MESSAGE to a user's devices. A receipt may be for a
// device that is not affiliated.
func (f *Function) passMessage(peer *peers.Peer, a *account, request *signal.Request) signal.Response {
	info := request.Params()
	devices := f.calledBy(peer, a, info.CallingGroup)
	if len(devices) == 0 && info.AlertReceived == body.True && info.CallingGroup.Domain() == peer.Domain {
		devices = a.devices
	}
	if len(devices) == 0 {
		return signal.Refusal(signal.TemporarilyUnavailable)
	}
	for _, d := range devices {
		f.insist(messageTries, func(done func(signal.Response)) { d.Message(request.Content, done) })
	}
	return signal.Response{Status: signal.OK}
}

// sendAway passes a user's alert, or its cancellation, to the group's home. The
// receipt comes from there.
func (f *Function) sendAway(home *peers.Peer, a *account, request *signal.Request) signal.Response {
	if a.forbids(request.Params()) {
		return signal.Response{Status: signal.Forbidden, Content: signal.Content{Info: &body.Info{Alert: body.False}}}
	}
	onward := signal.Request{Method: signal.Message, Content: asUser(a, request.Content)}
	f.insist(messageTries, func(done func(signal.Response)) { home.Send(onward, done) })
	return signal.Response{Status: signal.OK}
}

// insist sends a request that we have already answered for, until it gets through.
func (f *Function) insist(tries int, send func(done func(signal.Response))) {
	send(func(response signal.Response) {
		if response.Status.Transient() && tries > 1 && !f.closed {
			f.Clock.Start(new(clock.Timer), messageRetry, func() { f.insist(tries-1, send) })
		}
	})
}
