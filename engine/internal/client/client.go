// Package client is the user's side of MCPTT: the rules of a cab or a handheld.
// It turns buttons into registrations, calls and floor requests, and what comes
// back into tones, lamps and a choice of what the speaker plays. It reaches its
// server by signalling alone, even when that is its own gateway.
package client

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"edged/engine/internal/client/emergency"
	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/saved"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

// retryDelay is the pause before something that failed is tried again.
const retryDelay = time.Second

// Config is what a Client works with.
type Config struct {
	Clock *clock.Clock
	// Settings has the client's Cab, its user's profile and its groups.
	Settings *settings.Gateway
	Agent    signal.Agent
	Server   signal.Target
	// Address is the address of ours that the server reaches. It may change.
	Address func() netip.Addr
	Voice   route.Voice
	// ID is the MCPTT client ID, the same at every start.
	ID      string
	Random  *rand.Rand
	Emit    func(report.Event)
	SetLamp func(hal.LampName, report.Pattern)
	// HoldsInQueue keeps speech while it waits for the floor, for a talker who
	// hears no tone that says to wait.
	HoldsInQueue bool
	// GroupsOnly refuses private calls and requests, for a port that stands for a
	// whole channel and has nobody to answer them.
	GroupsOnly bool
	// Save stores state, and calls stored on the loop when that is done or has failed.
	Save func(state saved.Cab, stored func())
}

// Client is one user's client. It is its stack's signal.Service. Its owner calls
// Settle after each event.
type Client struct {
	Config
	user   *settings.User
	groups []*group
	closed bool
	outage outage
	services

	registration registration
	// standby is the pre-established session, if there is one.
	standby      *link
	standbyRetry clock.Timer

	panel    panel
	selected *group
	// override is a group in somebody else's emergency, which stands in for the
	// selected one.
	override *group
	scan     []*group
	volume   int
	cardRuns bool
	talk     *talk
	shown    shown

	states emergency.User
	own    *ownEmergency
	// stored is what Save was last given, without the position.
	stored saved.Emergency
	// fix has its age as of fixedAt.
	fix     *body.Location
	fixedAt time.Duration
}

// group is the client's view of a group that its user is a member of.
type group struct {
	*settings.Group
	call   *call
	rejoin clock.Timer
	states emergency.Group
	// raisers and alerts list the other users whose emergencies and alerts stand.
	raisers, alerts []settings.ID
	// localOnly says that the group's standing link is down.
	localOnly bool
	// inArea says that the cab is in the group's area, and so listens to it.
	inArea bool
	// settledAt is when the latest news of the group can no longer be ahead of a
	// report of its whole state.
	settledAt time.Duration
}

// New returns a client that has yet to Start.
func New(config Config) *Client {
	cab := config.Settings.Cab
	c := &Client{Config: config, user: config.Settings.User(cab.User), volume: cab.Volume, states: emergency.NewUser()}
	c.shown = shown{volume: -1, lamps: map[hal.LampName]report.Pattern{}}
	c.aliases.c = c
	c.listGroups()
	c.selected = c.group(cab.Group)
	c.scan, _ = c.groupsNamed(cab.Scan)
	return c
}

// Start takes up what was saved downtime ago, and registers.
func (c *Client) Start(state saved.Cab, downtime time.Duration) {
	c.restore(state.Emergency, downtime)
	c.callBacks, c.aliases.wanted = state.CallBacks, state.HoldsAlias
	c.restoreRedial(state.PrivateEmergency)
	c.register()
}

// Settle draws the consequences of whatever has just happened.
func (c *Client) Settle() {
	if c.closed {
		return
	}
	c.keepOverride()
	c.keepAffiliated()
	c.keepStandby()
	c.pursueEmergency()
	c.keepMicrophoneOpen()
	c.keepChats()
	c.keepServices()
	c.save()
	c.show()
}

// Close leaves every call and logs off. An emergency stays as it was saved.
func (c *Client) Close() {
	c.closed = true
	c.closeServices()
	c.stopTalking(report.TalkFinished, "")
	for _, g := range c.groups {
		if g.call != nil {
			g.call.hangUp()
		}
		g.rejoin.Stop()
	}
	if c.standby != nil {
		c.standby.close(signal.RequestTerminated)
	}
	c.standbyRetry.Stop()
	c.panel.stop()
	if c.own != nil {
		c.own.stop()
	}
	c.unregister()
	for _, name := range hal.LampNames() {
		c.SetLamp(name, report.Off)
	}
}

// Subscribed refuses: a client has nothing to be watched.
func (c *Client) Subscribed(_ signal.Request, subscription signal.Subscription) {
	subscription.Reject(signal.Refusal(signal.BadEvent))
}

// Requested takes a MESSAGE from the server.
func (c *Client) Requested(request signal.Request) signal.Response {
	info := request.Params()
	g := c.group(info.CallingGroup)
	switch {
	case request.Method != signal.Message:
		return signal.Refusal(signal.MethodNotAllowed)
	case c.GroupsOnly && info.Request != "":
		return signal.Refusal(signal.Forbidden, signal.NotAllowed("local policy"))
	case !c.closed && c.takeServiceMessage(&request):
	case info.AlertReceived == body.True:
		c.takeReceipt(info)
	case g == nil || c.closed:
		return signal.Refusal(signal.TemporarilyUnavailable)
	case info.CutOff != body.Absent:
		c.takeLinkState(g, info.CutOff == body.True)
	case info.DeliveredTo != "":
		c.takeDeliveryReport(info.DeliveredTo)
	case c.declines():
		return signal.Refusal(signal.TemporarilyUnavailable)
	case !c.isStale(info):
		c.hear(g, info)
	}
	return signal.Response{Status: signal.OK}
}

func (c *Client) group(id settings.ID) *group {
	if i := slices.IndexFunc(c.groups, func(g *group) bool { return g.ID == id }); i >= 0 {
		return c.groups[i]
	}
	return nil
}

// groupOf returns the group that a call is on or, for a temporary group's call,
// the constituent that we are in.
func (c *Client) groupOf(info body.Info) *group {
	return cmp.Or(c.group(info.CallingGroup), c.group(info.AssociatedGroup))
}

// talkGroup is where a press goes.
func (c *Client) talkGroup() *group {
	switch {
	case c.own != nil:
		return c.own.group
	case c.override != nil:
		return c.override
	}
	return c.selected
}

// listensTo reports whether the crew has asked to hear g.
func (c *Client) listensTo(g *group) bool {
	return g == c.selected || g == c.talkGroup() || slices.Contains(c.scan, g) || c.talksOn(g) || g.inArea
}

// backOff runs t for retryDelay. The Settle after its end tries again.
func (c *Client) backOff(t *clock.Timer) { c.Clock.Start(t, retryDelay, func() {}) }

func (c *Client) emit(kind report.Kind, g *group, detail string) {
	event := report.Event{Kind: kind, User: c.user.ID, Detail: detail}
	if g != nil {
		event.Group = g.ID
	}
	c.Emit(event)
}

// about fills in what every request on a group says.
func (c *Client) about(g *group, info body.Info) signal.Content {
	info.RequestURI, info.ClientID = g.ID, c.ID
	content := signal.Content{Info: &info}
	if info.Alert == body.True {
		content.Location = c.location()
	}
	return content
}
