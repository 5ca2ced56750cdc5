package client

import (
	"slices"

	"edged/engine/internal/saved"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
)

// services is the client's part in all that is not a group call.
type services struct {
	private *privateCall
	redial  *redial
	// lastCall says how the latest private call ended.
	lastCall string

	requests  []*request
	callBacks []saved.CallBack
	// servicesChanged says that what is saved of all this is out of date.
	servicesChanged bool

	aliases  aliases
	tracking tracking
	// areaAlert is the client's own emergency, if an area raised it.
	areaAlert *ownEmergency
}

// takeServiceMessage reports whether a MESSAGE was for one of the services. Each
// acts once the MESSAGE has been answered.
func (c *Client) takeServiceMessage(request *signal.Request) bool {
	var act func()
	switch info := request.Params(); {
	case info.Request != "":
		act = func() { c.takeRequest(info) }
	case info.Response != "" || info.Undelivered != "":
		act = func() { c.takeResponse(&info) }
	case info.InAlertArea != body.Absent:
		act = func() { c.takeAlertArea(info.InAlertArea == body.True) }
	case info.InGroupArea != body.Absent:
		act = func() { c.takeGroupArea(c.group(info.AssociatedGroup), info.InGroupArea == body.True) }
	case request.Location != nil && (request.Location.Configuration != nil || request.Location.RequestID != ""):
		act = func() { c.takeLocation(request.Location) }
	default:
		return false
	}
	c.Clock.Soon(act)
	return true
}

func (c *Client) keepServices() {
	if p := c.private; p != nil && !c.cardRuns {
		p.breakOff("the sound card was lost")
	} else if p != nil && p.kind.Ambient() && !c.Settings.Cab.AmbientListening {
		c.endPrivate(body.AdministratorAction, "")
	}
	c.keepRedialling()
	c.aliases.keep()
	c.keepTracked()
}

func (c *Client) closeServices() {
	if c.private != nil {
		c.private.breakOff("the cab is stopping")
	}
	c.stopRedialling() // it stays as it was saved
	for _, r := range c.requests {
		r.timeout.Stop()
	}
	c.aliases.stop()
	c.tracking.period.Stop()
	c.tracking.rest.Stop()
}

func (c *Client) reportServices() report.CabServices {
	s := report.CabServices{LastCall: c.lastCall, Aliases: slices.Clone(c.aliases.held), AreaGroups: c.areaGroups()}
	if p := c.private; p != nil {
		s.Call = &report.CabCall{
			Type: p.kind, State: p.state, With: slices.Clone(p.with), Alias: p.alias, Incoming: p.incoming != nil, FullDuplex: p.duplex(),
			MicrophoneOpen: p.talk == report.Talking, MEPP: p.states.MEPP, MEPC: p.states.MEPC, MPEA: p.states.MPEA,
		}
	}
	if r := c.redial; r != nil && (r.call == nil || r.failures > 0) {
		s.Redialling = slices.Clone(r.dial.To)
	}
	for _, b := range c.callBacks {
		s.CallBacks = append(s.CallBacks, report.CallBack(b))
	}
	for _, r := range c.requests {
		s.Requests = append(s.Requests, r.Request)
	}
	if k := c.shown.speaker; k != nil && slices.Contains(c.shown.talkers, k.aliasOf) {
		s.HearingAlias = k.alias
	}
	return s
}
