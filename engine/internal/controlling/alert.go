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
	group        *group
	user         settings.ID
	organization string
	// origin is nil for a user beyond a trunk, and once the gateway has restarted.
	origin   Device
	raisedAt time.Duration
	// location has its age as of locatedAt.
	location   *body.Location
	locatedAt  time.Duration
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
		return signal.Congested(f.Settings)
	case usable(g) != nil:
		return *usable(g)
	case g.member(user.ID) == nil:
		return signal.Refusal(signal.Forbidden, signal.NotAMember)
	}
	ruled := g.ruleMessage(user, &info)
	if ruled.raiseAlert && !g.temporary() {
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
	if i := slices.IndexFunc(g.alerts, func(a *alert) bool { return a.user == user }); i >= 0 {
		return g.alerts[i]
	}
	return nil
}

func (g *group) addAlert(user settings.ID, organization string, age time.Duration) *alert {
	a := &alert{group: g, user: user, organization: organization, raisedAt: g.f.Clock.Now() - age, deliveries: map[Device]*delivery{}}
	g.alerts = append(g.alerts, a)
	return a
}

func (a *alert) locate(location *body.Location) {
	if location != nil && (location.Known || a.location == nil) {
		a.location, a.locatedAt = location, a.group.f.Clock.Now()
	}
}

func (a *alert) age() time.Duration { return a.group.f.Clock.Now() - a.raisedAt }

// raiseAlert records an alert that was raised age ago. One that is raised again
// goes out again.
func (g *group) raiseAlert(user settings.ID, organization string, location *body.Location, age time.Duration) *alert {
	a := g.alertOf(user)
	if a == nil {
		a = g.addAlert(user, organization, age)
	}
	a.locate(location)
	a.stop()
	detail := a.position().String()
	if age > 0 {
		detail = "raised " + age.String() + " ago, " + detail
	}
	g.emit(report.AlertRaised, user, detail)
	g.changed()
	return a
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
	g.changed()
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
	own := device == a.origin || a.origin == nil && device.User().ID == a.user
	return !own && a.deliveries[device] == nil
}

func (a *alert) track(device Device) *delivery {
	d := &delivery{backoff: firstRetry}
	a.deliveries[device] = d
	return d
}

func (a *alert) send(device Device, d *delivery) {
	content := a.group.addressed(device, body.Info{CallingUser: a.user})
	a.describe(&content)
	device.Message(content, func(response signal.Response) {
		if mayHaveArrived(response) {
			defer a.group.correct(device, content.Params())
		}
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
	content.Info.Alert, content.Info.Organization, content.Info.RaisedAgo = body.True, a.organization, a.age()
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
	a.received(device.User().ID)
	a.group.reportDelivery(a.user, device.User().ID)
	return true
}

func (a *alert) received(user settings.ID) {
	if user != a.user && !slices.Contains(a.receivedBy, user) {
		a.receivedBy = append(a.receivedBy, user)
		a.group.emit(report.AlertDelivered, a.user, "to "+user.Name())
	}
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
		location.Age += a.group.f.Clock.Now() - a.locatedAt
	}
	return &location
}

func (a *alert) position() *report.Position { return a.locationNow().Position() }
