package client

import (
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/geo"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

// tracking is the client's side of location reporting (TS 24.379 13.3).
type tracking struct {
	triggers body.Triggers
	// reported is where the latest report placed the client, or nil.
	reported *settings.Point
	// period runs until the next report by time, and rest holds back one by distance.
	period, rest clock.Timer
}

func (c *Client) takeLocation(location *body.Location) {
	t := &c.tracking
	switch {
	case location.Configuration != nil:
		t.triggers, t.reported = *location.Configuration, nil
		t.period.Stop()
		t.rest.Stop()
		c.awaitPeriod()
	case location.RequestID != "":
		c.reportLocation(body.Tracking{ReportID: location.RequestID})
	}
}

func (c *Client) awaitPeriod() {
	if t := &c.tracking; t.triggers.Interval > 0 {
		c.Clock.Start(&t.period, t.triggers.Interval, func() {
			if c.awaitPeriod(); c.fix != nil && c.registration.registered {
				c.reportLocation(body.Tracking{TriggerID: t.triggers.IntervalID})
			}
		})
	}
}

// keepTracked reports the first fix, and each move of the configured distance.
func (c *Client) keepTracked() {
	t := &c.tracking
	if t.triggers.Distance == 0 || c.fix == nil || t.rest.Running() || !c.registration.registered {
		return
	}
	if t.reported == nil || geo.Distance(*t.reported, c.point()) >= float64(t.triggers.Distance) {
		c.reportLocation(body.Tracking{TriggerID: t.triggers.DistanceID})
	}
}

func (c *Client) point() settings.Point {
	return settings.Point{Latitude: c.fix.Latitude, Longitude: c.fix.Longitude}
}

func (c *Client) reportLocation(cause body.Tracking) {
	t, location := &c.tracking, new(body.Location)
	if c.fix != nil {
		location, t.reported = c.location(), new(c.point())
	}
	cause.Routine = c.own == nil
	location.Tracking = cause
	c.Clock.Start(&t.rest, max(t.triggers.Least, time.Second), func() {})
	content := signal.Content{Info: &body.Info{ClientID: c.ID}, Location: location}
	c.Agent.Send(c.Server, signal.Request{Method: signal.Message, Content: content}, func(response signal.Response) {
		if response.Status.Transient() {
			t.reported = nil
		}
	})
}

// takeGroupArea listens to a group while the cab is in its area.
func (c *Client) takeGroupArea(g *group, inside bool) {
	if g == nil || g.inArea == inside {
		return
	}
	g.inArea = inside
	c.emit(areaEvent(inside), g, "")
}

func areaEvent(inside bool) report.Kind {
	if inside {
		return report.AreaEntered
	}
	return report.AreaLeft
}

// takeAlertArea raises an alert on entry, with no call and no open microphone. It
// cancels only an alert that the area raised and the crew has not made its own.
func (c *Client) takeAlertArea(inside bool) {
	g := c.priorityGroup(c.user.EmergencyGroups)
	c.emit(areaEvent(inside), nil, "emergency alert area")
	switch o := c.own; {
	case o != nil && o == c.areaAlert:
		o.cancelling, o.cancelSent, o.alert = !inside, false, true
		o.pause.Stop()
	case !inside || o != nil:
	case !g.EmergencyAlerts || !c.user.May(settings.EmergencyAlert):
		c.emit(report.OwnEmergencyRefused, g, "an alert is not allowed")
	default:
		c.yieldToEmergency(false)
		c.own, c.states.Set = &ownEmergency{group: g, alert: true}, true
		c.areaAlert = c.own
		c.Clock.Start(&c.own.announce, storageWait, c.announceEmergency)
	}
}

func (c *Client) areaGroups() []settings.ID {
	return idsOf(slices.DeleteFunc(slices.Clone(c.groups), func(g *group) bool { return !g.inArea }))
}

// SetPosition takes a fix. An alert that went out without one is sent again.
func (c *Client) SetPosition(fix hal.Fix) {
	c.fix, c.fixedAt = &body.Location{Known: true, Latitude: fix.Latitude, Longitude: fix.Longitude}, c.Clock.Now()
	if c.own != nil && c.own.unplaced {
		c.repeatAlert()
	}
}

// location is the last fix with its age, or nil if there has been none.
func (c *Client) location() *body.Location {
	if c.fix == nil {
		return nil
	}
	location := *c.fix
	location.Age += c.Clock.Now() - c.fixedAt
	return &location
}
