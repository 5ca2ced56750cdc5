package controlling

import (
	"slices"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// group is what outlives a group's calls.
type group struct {
	*settings.Group
	f    *Function
	call *call

	// urgency is Routine, or as raised by raisers, of whom the latest is last.
	urgency        urgency
	raisers        []settings.ID
	emergencyLimit clock.Timer // TNG2, TS 24.379 6.3.3.5.2
	alerts         []*alert
	// awaitingReport holds devices that asked to be told when somebody else
	// has their emergency.
	awaitingReport []Device
	retries        []*retry
	// incidents name what stands for the trunks, and ended names what is over.
	incidents []*incident
	ended     []string
	sharing   clock.Timer

	// link is nil unless the settings have a standing link.
	link       *link
	announced  linkState
	announcing clock.Timer

	// parts are a temporary group's constituents, and visitors the peers' users
	// who are in its call.
	parts    []*part
	visitors map[settings.ID]*settings.Member
	// held marks a group that Merge made. merged awaits the outcome.
	held   bool
	merged func(report.Group, error)
}

func (g *group) emit(kind report.Kind, user settings.ID, detail string) {
	g.f.Emit(report.Event{Kind: kind, User: user, Group: g.ID, Detail: detail})
}

func (g *group) affiliated() []Device { return g.f.Roster.Affiliated(g.ID) }

func (g *group) isAffiliated(user settings.ID) bool {
	return slices.ContainsFunc(g.affiliated(), func(d Device) bool { return d.User().ID == user })
}

func (g *group) tooFewAffiliated() bool {
	if g.MinimumAffiliated == 0 {
		return false
	}
	users := map[settings.ID]bool{}
	for _, device := range g.affiliated() {
		users[device.User().ID] = true
	}
	return len(users) < g.MinimumAffiliated
}

// welcome tells a device all that it has missed.
func (g *group) welcome(device Device) {
	if !slices.Contains(g.affiliated(), device) {
		return
	}
	if c := g.call; c != nil {
		c.recall(device)
		c.settle()
	}
	if g.urgency == emergency && (g.call == nil || g.call.legOf(device) == nil) {
		g.notify(device, g.news(routine))
	}
	g.deliverAlerts()
	g.showLink(device)
	g.rejoinMerge()
}

// rejoinMerge brings the group back into its merge at once, now that somebody is there.
func (g *group) rejoinMerge() {
	if whole := g.f.wholeOf(g.ID, func(whole *group) bool { return whole.held }); whole != nil && (g.call == nil || g.call.above == nil) {
		whole.keepMerged()
	}
}

// forget drops all that is known of what a device has been told.
func (g *group) forget(device Device) {
	for _, a := range g.alerts {
		a.forget(device)
	}
	g.dropRetries(func(r *retry) bool { return r.device == device })
	if g.call != nil {
		delete(g.call.tried, device)
	}
}

func (g *group) stopTimers() {
	g.emergencyLimit.Stop()
	g.sharing.Stop()
	g.announcing.Stop()
	if g.link != nil {
		g.link.stop()
	}
	for _, p := range g.parts {
		p.retry.Stop()
	}
	g.dropRetries(func(*retry) bool { return true })
	for _, a := range g.alerts {
		a.stop()
	}
}

// addressed fills in whom and which group a body is for.
func (g *group) addressed(device Device, info body.Info) signal.Content {
	info.RequestURI = device.User().ID
	info.CallingGroup = g.ID
	return signal.Content{Info: &info}
}
