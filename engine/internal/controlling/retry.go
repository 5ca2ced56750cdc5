package controlling

import (
	"cmp"
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
)

// What a device has not acknowledged is sent again, ever less often.
const (
	firstRetry = 2 * time.Second
	lastRetry  = 30 * time.Second
)

// retry is a notice that waits to be sent again.
type retry struct {
	device Device
	timer  clock.Timer
}

// notify sends a MESSAGE, and again for as long as the device is out of reach and
// the news is still true.
func (g *group) notify(device Device, info body.Info) { g.notifyWithin(device, info, firstRetry) }

func (g *group) notifyWithin(device Device, info body.Info, backoff time.Duration) {
	content, outcome := g.carry(device, info)
	device.Message(content, func(response signal.Response) {
		outcome(response)
		if mayHaveArrived(response) {
			g.correct(device, content.Params())
		}
		if !response.Status.Transient() || g.f.closed || !slices.Contains(g.affiliated(), device) {
			return
		}
		r := &retry{device: device}
		g.retries = append(g.retries, r)
		g.f.Clock.Start(&r.timer, backoff, func() {
			g.dropRetries(func(other *retry) bool { return other == r })
			if info, ok := g.stillTrue(device, info); ok {
				g.notifyWithin(device, info, min(2*backoff, lastRetry))
			}
		})
	})
}

func mayHaveArrived(response signal.Response) bool {
	return response.Status.Success() || response.Status == signal.RequestTimeout
}

// correct follows a notice that was overtaken on its way, and so may have been
// the last to arrive.
func (g *group) correct(device Device, said body.Info) {
	if g.f.closed {
		return
	}
	if said.Emergency != body.Absent && said.Emergency != body.FlagOf(g.urgency == emergency) {
		g.notify(device, g.news(emergency))
	} else if said.Peril != body.Absent && said.Peril != body.FlagOf(g.urgency == peril) {
		g.notify(device, g.news(peril))
	}
	switch a := g.alertOf(cmp.Or(said.OriginatedBy, said.CallingUser)); {
	case said.Alert == body.True && a == nil:
		g.notify(device, body.Info{CallingUser: said.CallingUser, Alert: body.False})
	case said.Alert == body.False && a != nil:
		a.forget(device)
		g.deliverAlerts()
	}
	if said.CutOff != body.Absent && said.CutOff != g.announced.cutOff {
		g.showLink(device)
	}
}

func (g *group) dropRetries(matches func(*retry) bool) {
	g.retries = slices.DeleteFunc(g.retries, func(r *retry) bool {
		if matches(r) {
			r.timer.Stop()
		}
		return matches(r)
	})
}

// stillTrue leaves out what has been overtaken, and reports whether anything is left.
func (g *group) stillTrue(device Device, info body.Info) (body.Info, bool) {
	if info.Emergency != body.FlagOf(g.urgency == emergency) {
		info.Emergency = body.Absent
	}
	if info.Peril != body.FlagOf(g.urgency == peril) {
		info.Peril = body.Absent
	}
	if g.alertOf(cmp.Or(info.OriginatedBy, info.CallingUser)) != nil {
		info.Alert = body.Absent
	}
	if info.CutOff != g.announced.cutOff {
		info.CutOff = body.Absent
	}
	awaited := info.DeliveredTo != "" && g.hasRaised(device.User().ID)
	return info, awaited || cmp.Or(info.Emergency, info.Peril, info.Alert, info.CutOff) != body.Absent
}

// persist keeps after a member who was lost to an emergency call. One who could
// not be reached is invited again, and one who refused is told by MESSAGE.
func (c *call) persist(device Device, unreachable bool) {
	g := c.group
	switch {
	case g.urgency != emergency:
	case !unreachable:
		g.notify(device, g.news(routine))
	case !c.reinvite.Running():
		c.f.Clock.Start(&c.reinvite, firstRetry, func() {
			for _, device := range c.unreached {
				if g.urgency == emergency && slices.Contains(g.affiliated(), device) {
					c.recall(device)
				}
			}
			c.unreached = nil
			c.settle()
		})
		fallthrough
	default:
		c.unreached = append(c.unreached, device)
	}
}
