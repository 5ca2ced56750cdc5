// Package controlling is the controlling function of TS 24.379: it admits
// callers to a group's call, gathers the members, runs the call's floor and
// timers, and keeps the group's emergencies and alerts. It knows who is where
// only through a Roster.
package controlling

import (
	"math/rand/v2"
	"net/netip"
	"slices"

	"edged/engine/internal/clock"
	"edged/engine/internal/nat"
	"edged/engine/internal/peers"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/report"
	"edged/engine/settings"
)

// Device is one client of a user. Equal values are the same client.
type Device interface {
	User() *settings.User
	// Target is how the device is reached.
	Target() signal.Target
	// LocalAddress is the address of ours that the device reaches.
	LocalAddress() netip.Addr
	// WantsLinkState reports whether it asked to be told of lost backhaul.
	WantsLinkState() bool
	// Invite calls the device. The Bearer is nil unless the call goes over a
	// pre-established session.
	Invite(request signal.Request, handler signal.SessionHandler) (signal.Session, Bearer)
	// Message sends a MESSAGE. done may be nil.
	Message(content signal.Content, done func(signal.Response))
}

// Bearer is a port that a leg brings with it, in place of the call's.
type Bearer interface {
	Port() route.Port
	// Attach names who gets what reaches the port during the call,
	// and returns where the device has been found to be.
	Attach(handlers PortHandlers) nat.Latch
}

// PortHandlers take a port's floor control, and its voice from no known leg.
type PortHandlers struct {
	Control  route.ControlHandler
	Stranger func(from netip.AddrPort, ssrc uint32)
}

// Roster is what the participating function knows.
type Roster interface {
	// Affiliated lists the devices that are affiliated to group.
	Affiliated(group settings.ID) []Device
	// Affiliate affiliates a device implicitly. It fails at the user's limit,
	// unless urgent.
	Affiliate(device Device, group settings.ID, urgent bool) bool
	// Visitor returns the device that stands for a peer's user, or nil if the
	// peer may not speak for that user.
	Visitor(peer *peers.Peer, user settings.ID) Device
	// AliasOf returns a functional alias that a user of ours holds, or "".
	AliasOf(user settings.ID) settings.ID
	// FreePort gives up an idle port, or those of a routine private call, if it can.
	FreePort() bool
}

// Config is what a Function works with.
type Config struct {
	Clock    *clock.Clock
	Settings *settings.Gateway
	Plane    route.Plane
	Roster   Roster
	Peers    *peers.Directory
	Random   *rand.Rand
	Emit     func(report.Event)
	// Changed says that Saved would now return something else.
	Changed func()
}

// Function controls the calls of all of a gateway's groups.
type Function struct {
	Config
	groups []*group
	byID   map[settings.ID]*group
	calls  []*call
	closed bool
}

// New returns a Function with no calls.
func New(config Config) *Function {
	f := &Function{Config: config, byID: map[settings.ID]*group{}}
	for i := range config.Settings.Groups {
		f.addGroup(&config.Settings.Groups[i])
	}
	return f
}

func (f *Function) addGroup(document *settings.Group) *group {
	g := &group{Group: document, f: f, visitors: map[settings.ID]*settings.Member{}}
	g.addParts()
	f.groups = append(f.groups, g)
	f.byID[g.ID] = g
	return g
}

// Has reports whether a group is ours.
func (f *Function) Has(id settings.ID) bool { return f.byID[id] != nil }

// full reports whether there are as many calls as there may be.
func (f *Function) full() bool {
	live := 0
	for _, c := range f.calls {
		if c.awake {
			live++
		}
	}
	return live >= f.Settings.Limits.Calls
}

// Admits reports whether user may affiliate to a group.
func (f *Function) Admits(user, id settings.ID) bool {
	g := f.byID[id]
	return usable(g) == nil && g.Member(user) != nil
}

// IsCall reports whether an INVITE asks for a call. One that names no group,
// call or session type asks for a pre-established session.
func (f *Function) IsCall(request *signal.Request) bool {
	info := request.Params()
	return info.RequestURI != "" || info.SessionType != "" || isCallIdentity(request.Resource) || f.groupOf(request) != nil
}

// Affiliated brings a newly affiliated device up to date: into the group's
// call, and told of its emergency and alerts.
func (f *Function) Affiliated(device Device, id settings.ID) {
	if g := f.byID[id]; g != nil && !f.closed {
		g.welcome(device)
	}
}

// Renewed brings a device back into an emergency call. It is for one that never
// leaves such a call by choice, and has just shown that it is in reach.
func (f *Function) Renewed(device Device, id settings.ID) {
	if g := f.byID[id]; g.live() && g.urgency == emergency && slices.Contains(g.affiliated(), device) {
		g.call.recall(device)
		g.call.settle()
	}
}

// Deaffiliated takes a device out of a group's call.
func (f *Function) Deaffiliated(device Device, id settings.ID) {
	g := f.byID[id]
	if g == nil {
		return
	}
	g.forget(device)
	if c := g.call; c != nil {
		if l := c.legOf(device); l != nil {
			l.hangUp("no longer affiliated")
		}
		c.settle()
	}
}

// Unregistered takes a device out of the calls that it joined on the strength
// of another device's affiliation.
func (f *Function) Unregistered(device Device) {
	for _, c := range slices.Clone(f.calls) {
		f.Deaffiliated(device, c.group.ID)
	}
}

// Restarted says that a device has registered afresh, and so may have lost its
// calls and all that it was told. If it moved, its old dialogs lead nowhere.
func (f *Function) Restarted(device Device, id settings.ID, moved bool) {
	g := f.byID[id]
	if g == nil || f.closed {
		return
	}
	g.forget(device)
	if c := g.call; c != nil {
		switch l := c.legOf(device); {
		case l == nil:
		case moved || l.state == invited:
			l.hangUp("registered again")
			c.recall(device)
		default:
			l.probe()
		}
	}
	g.welcome(device)
}

// Close ends every call and takes no more. Emergencies and alerts stay, to be
// saved.
func (f *Function) Close() {
	f.closed = true
	for _, g := range f.groups {
		if g.call != nil {
			g.call.release("the gateway is stopping")
		}
		g.stopTimers()
		g.abandonMerge(errStopping)
	}
}

// callNamed finds a call by its session identity.
func (f *Function) callNamed(identity string) *call {
	if i := slices.IndexFunc(f.calls, func(c *call) bool { return c.awake && c.identity == identity }); i >= 0 {
		return f.calls[i]
	}
	return nil
}

// groupOf finds the group that a request is about: in its body as published,
// else by session identity, else in its Request-URI as the drafts have it.
func (f *Function) groupOf(request *signal.Request) *group {
	if id := request.Params().RequestURI; id != "" {
		return f.byID[id]
	}
	if c := f.callNamed(request.Resource); c != nil {
		return c.group
	}
	return f.byID[settings.NewID(request.Resource, f.Settings.Domain)]
}

// atCallLimit reports whether user is in as many calls as it may be (N6), not
// counting that of except.
func (f *Function) atCallLimit(user *settings.User, except *group) bool {
	if user.MaxCalls == 0 {
		return false
	}
	calls := 0
	for _, c := range f.calls {
		if c.group != except && c.has(user.ID) {
			calls++
		}
	}
	return calls >= user.MaxCalls
}
