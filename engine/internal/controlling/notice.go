package controlling

import (
	"cmp"
	"slices"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// news is the body that tells the group's state to a device which last heard was.
func (g *group) news(was urgency) body.Info {
	var info body.Info
	flags := [...]*body.Flag{routine: new(body.Flag), peril: &info.Peril, emergency: &info.Emergency}
	*flags[was] = body.False
	*flags[g.urgency] = body.True
	if len(g.raisers) > 0 {
		info.CallingUser = g.raisers[len(g.raisers)-1]
	}
	return info
}

// withCancellation adds who cancelled, and which alert.
func withCancellation(info, cancellation body.Info) body.Info {
	info.CallingUser = cmp.Or(info.CallingUser, cancellation.CallingUser)
	info.Alert, info.OriginatedBy = cancellation.Alert, cancellation.OriginatedBy
	return info
}

// spread tells a change of state to all but from: participants by re-INVITE,
// and the other affiliated members by MESSAGE. A leg that is still being set up
// is told as it joins.
func (g *group) spread(from Device, was urgency, cancellation body.Info) {
	var legs []*leg
	if g.call != nil {
		legs = g.call.legs
	}
	told := map[Device]bool{from: true}
	for _, l := range legs {
		switch {
		case l.device == from:
			l.told = g.urgency
		case l.state == joined:
			l.update(cancellation)
		case cancellation.Alert == body.False:
			g.notify(l.device, cancellation)
		}
		told[l.device] = true
	}
	for _, device := range g.affiliated() {
		if !told[device] {
			g.notify(device, withCancellation(g.news(was), cancellation))
		}
	}
}

// update sends a participant a re-INVITE if it has not heard the group's state.
// One that refuses it is sent a MESSAGE instead.
func (l *leg) update(cancellation body.Info) {
	c, g := l.call, l.call.group
	if l.told == g.urgency {
		return
	}
	was := l.told
	l.told = g.urgency
	info := withCancellation(g.news(was), cancellation)
	l.untold = append(l.untold, info)
	info.SessionType = body.SessionTypeOf(g.Group)
	request := signal.Request{Method: signal.Invite, Focus: c.identity, Priority: g.priority()}
	content, outcome := g.carry(l.device, info)
	request.Content = content
	request.Media = l.reoffer()
	l.session.Modify(request, func(response signal.Response) {
		l.untold = l.untold[1:]
		outcome(response)
		switch {
		case !response.Status.Success():
			g.notify(l.device, withCancellation(g.news(was), cancellation))
		case response.Media != nil:
			l.Renegotiated(response.Media)
		}
	})
}

// tellTheRest sends by MESSAGE what the end of the call may have kept from a participant.
func (l *leg) tellTheRest() {
	g := l.call.group
	for _, info := range l.untold {
		if info, ok := g.stillTrue(l.device, info); ok && !g.f.closed {
			g.notify(l.device, info)
		}
	}
}

func (g *group) notifyAll(except Device, info body.Info) {
	for _, device := range g.affiliated() {
		if device != except {
			g.notify(device, info)
		}
	}
}

// carry makes the content of a request to a device. News of an emergency takes
// the raiser's alert along. outcome is to be given the final response.
func (g *group) carry(device Device, info body.Info) (content signal.Content, outcome func(signal.Response)) {
	content = g.addressed(device, info)
	if info.Emergency != body.True {
		return content, func(signal.Response) {}
	}
	alertOutcome := func(signal.Response) {}
	if a := g.alertOf(info.CallingUser); a != nil && a.isNewsTo(device) {
		alertOutcome = a.ride(device, &content)
	}
	raisers := slices.Clone(g.raisers)
	return content, func(response signal.Response) {
		alertOutcome(response)
		if response.Status.Success() {
			for _, raiser := range raisers {
				g.reportDelivery(raiser, device.User().ID)
			}
		}
	}
}

// reportDelivery tells raiser's devices that asked, once, that somebody else has
// their emergency or alert.
func (g *group) reportDelivery(raiser, to settings.ID) {
	if raiser == to {
		return
	}
	for _, i := range g.incidents {
		if i.user == raiser {
			i.receivedBy = cmp.Or(i.receivedBy, to)
			i.report()
		}
	}
	g.awaitingReport = slices.DeleteFunc(g.awaitingReport, func(device Device) bool {
		if device.User().ID != raiser {
			return false
		}
		g.notify(device, body.Info{DeliveredTo: to})
		return true
	})
}

func (g *group) dropStaleReports() {
	g.awaitingReport = slices.DeleteFunc(g.awaitingReport, func(device Device) bool { return !g.hasRaised(device.User().ID) })
}

// hasRaised reports whether an emergency or an alert of user's stands.
func (g *group) hasRaised(user settings.ID) bool {
	return g.raisedEmergency(user) || g.alertOf(user) != nil
}
