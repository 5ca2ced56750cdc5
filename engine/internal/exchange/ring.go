package exchange

import (
	"slices"

	"edged/engine/internal/signal"
	"edged/engine/report"
	"edged/engine/settings"
)

// Observe takes each of the gateway's events, and rings the phones that asked for it.
func (x *Exchange) Observe(event report.Event) {
	if len(x.Settings.Phones) == 0 {
		return
	}
	switch event.Kind {
	case report.FloorGranted:
		x.Clock.Soon(func() { x.ringFor(event.Group, false) })
	case report.EmergencyRaised, report.AlertRaised:
		x.Clock.Soon(func() { x.ringFor(event.Group, true) })
	case report.CallEnded:
		x.Clock.Soon(func() { x.hangUp(func(k *call) bool { return k.routine && k.group == event.Group }) })
	}
}

func (x *Exchange) ringFor(group settings.ID, emergency bool) {
	for _, phone := range x.Settings.Phones {
		wanted := slices.Contains(phone.Ring, group) && x.Clock.Now() >= x.quietUntil[phone.User]
		if emergency {
			wanted = slices.Contains(phone.Ring, group) || slices.Contains(phone.RingInEmergency, group)
		}
		for _, k := range x.calls {
			if k.user == phone.User && k.group == group {
				wanted, k.routine = false, k.routine && !emergency
			}
		}
		for _, target := range x.targetsOf(&phone) {
			if wanted && !x.closed && x.admits(phone.User, group, target) {
				x.ring(phone.User, group, target, emergency)
			}
		}
	}
}

func (x *Exchange) targetsOf(phone *settings.Phone) (targets []signal.Target) {
	for _, c := range x.contactsOf(phone.User) {
		targets = append(targets, c.target)
	}
	if at := phone.Address; at != nil && len(targets) == 0 {
		uri := "sip:" + phone.User.Name() + "@" + at.Address.String()
		targets = append(targets, signal.Target{URI: uri, Flow: signal.Flow{Transport: at.Transport, Remote: at.Address}})
	}
	return targets
}

func (x *Exchange) ring(user, group settings.ID, target signal.Target, emergency bool) {
	k, err := x.newCall(user, group, target)
	if err != nil {
		x.Emit(report.Event{Kind: report.CallRefused, User: user, Group: group, Detail: "the phone cannot be rung: " + err.Error()})
		return
	}
	k.routine = !emergency
	k.invite()
	x.Clock.Start(&k.ringing, x.Settings.SIP.AnswerTimeout, k.decline)
}

func (k *call) invite() {
	k.session = k.x.Agent.Invite(k.phone, signal.Request{Method: signal.Invite, To: k.user, PlainFrom: k.group, Content: signal.Content{Media: k.describe(nil)}}, k)
}
