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

// alert is an emergency alert, which stands until it is cancelled.
type alert struct {
	group *group
	user  *settings.User
	// origin is nil once the gateway has restarted.
	origin Device
	// location has its age as of raisedAt.
	location   *body.Location
	raisedAt   time.Duration
	deliveries map[Device]*delivery
	receivedBy []settings.ID
}

// delivery is an alert on its way to one device, or there.
type delivery struct {
	done    bool
	retry   clock.Timer
	backoff time.Duration
}

// Message answers a MESSAGE: an alert, or the cancellation of an alert, an
// emergency or imminent peril (TS 24.379 12.1.3).
func (f *Function) Message(device Device, request signal.Request) signal.Response {
	info, user, g := request.Params(), device.User(), f.groupOf(&request)
	switch {
	case info.Alert == body.Absent && info.Emergency != body.False && info.Peril != body.False:
		return signal.Refusal(signal.Forbidden, signal.NotAllowed("a message that is no alert or cancellation"))
	case f.closed:
		return signal.Response{Status: signal.ServerError, RetryAfter: f.Settings.Limits.RetryAfter}
	case usable(g) != nil:
		return *usable(g)
	case g.Member(user.ID) == nil:
		return signal.Refusal(signal.Forbidden, signal.NotAMember)
	}
	ruled := g.ruleMessage(user, &info)
	if ruled.raiseAlert {
		f.Roster.Affiliate(device, g.ID, true)
	}
	var own *leg
	if g.call != nil {
		own = g.call.legOf(device)
	}
	g.enact(ruled, device, &request)
	if !ruled.refused && info.Alert != body.Absent {
		receipt := body.Info{Alert: body.FlagOf(ruled.raiseAlert || ruled.followUp != nil), ClientID: info.ClientID, AlertReceived: body.True}
		f.Clock.Soon(func() { device.Message(g.addressed(device, receipt), nil) })
	}
	if own != nil && ruled.cancel != routine && own.state == joined {
		// Its dialog is still at the higher priority.
		own.told = ruled.cancel
		own.update(body.Info{CallingUser: user.ID})
	}
	if g.call != nil {
		g.call.settle()
	}
	response := ruled.response()
	response.Warnings = nil // the receipt stands in for an INFO
	return response
}

func (g *group) alertOf(user settings.ID) *alert {
	if i := slices.IndexFunc(g.alerts, func(a *alert) bool { return a.user.ID == user }); i >= 0 {
		return g.alerts[i]
	}
	return nil
}

func (g *group) addAlert(user *settings.User, location *body.Location) *alert {
	a := &alert{group: g, user: user, location: location, raisedAt: g.f.Clock.Now(), deliveries: map[Device]*delivery{}}
	g.alerts = append(g.alerts, a)
	return a
}

// raiseAlert records an alert. One that is raised again goes out again.
func (g *group) raiseAlert(from Device, location *body.Location) {
	a := g.alertOf(from.User().ID)
	if a == nil {
		a = g.addAlert(from.User(), location)
	} else if location != nil && location.Known {
		a.location, a.raisedAt = location, g.f.Clock.Now()
	}
	a.stop()
	a.origin = from
	g.emit(report.AlertRaised, a.user.ID, a.position().String())
	g.f.Changed()
}

// dropAlert reports whether owner had an alert.
func (g *group) dropAlert(owner, by settings.ID) bool {
	a := g.alertOf(owner)
	if a == nil {
		return false
	}
	a.stop()
	g.alerts = slices.DeleteFunc(g.alerts, func(other *alert) bool { return other == a })
	g.dropStaleReports()
	g.emit(report.AlertCancelled, owner, "by "+by.Name())
	g.f.Changed()
	return true
}

// deliverAlerts sends each alert to each affiliated device that it has not set out for.
func (g *group) deliverAlerts() {
	for _, a := range g.alerts {
		for _, device := range g.affiliated() {
			if a.isNewsTo(device) {
				a.send(device, a.track(device))
			}
		}
	}
}

func (a *alert) isNewsTo(device Device) bool {
	own := device == a.origin || a.origin == nil && device.User() == a.user
	return !own && a.deliveries[device] == nil
}

func (a *alert) track(device Device) *delivery {
	d := &delivery{backoff: firstRetry}
	a.deliveries[device] = d
	return d
}

func (a *alert) send(device Device, d *delivery) {
	content := a.group.addressed(device, body.Info{CallingUser: a.user.ID})
	a.describe(&content)
	device.Message(content, func(response signal.Response) {
		if !a.concluded(device, d, response) {
			a.group.f.Clock.Start(&d.retry, d.backoff, func() { a.send(device, d) })
			d.backoff = min(2*d.backoff, lastRetry)
		}
	})
}

// ride puts the alert in another request. If that fails or lingers, the alert
// goes by itself.
func (a *alert) ride(device Device, content *signal.Content) (outcome func(signal.Response)) {
	d := a.track(device)
	a.describe(content)
	a.group.f.Clock.Start(&d.retry, firstRetry, func() { a.send(device, d) })
	riding := a.group.f.Clock.Now() + firstRetry
	return func(response signal.Response) {
		if !a.concluded(device, d, response) && a.group.f.Clock.Now() < riding {
			d.retry.Stop()
			a.send(device, d)
		}
	}
}

func (a *alert) describe(content *signal.Content) {
	content.Info.Alert, content.Info.Organization = body.True, a.user.Organization
	content.Location = a.locationNow()
}

// concluded takes a response to the alert, and reports whether d needs no more tries.
func (a *alert) concluded(device Device, d *delivery, response signal.Response) bool {
	if a.deliveries[device] != d || d.done {
		return true
	}
	if !response.Status.Success() {
		return false
	}
	d.done = true
	d.retry.Stop()
	user := device.User().ID
	if user != a.user.ID && !slices.Contains(a.receivedBy, user) {
		a.receivedBy = append(a.receivedBy, user)
		a.group.emit(report.AlertDelivered, a.user.ID, "to "+user.Name())
	}
	a.group.reportDelivery(a.user.ID, user)
	return true
}

func (a *alert) forget(device Device) {
	if d := a.deliveries[device]; d != nil {
		d.retry.Stop()
		delete(a.deliveries, device)
	}
}

func (a *alert) stop() {
	for device := range a.deliveries {
		a.forget(device)
	}
}

func (a *alert) locationNow() *body.Location {
	if a.location == nil {
		return nil
	}
	location := *a.location
	if location.Known {
		location.Age += a.group.f.Clock.Now() - a.raisedAt
	}
	return &location
}

func (a *alert) position() *report.Position { return a.locationNow().Position() }
