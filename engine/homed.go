package engine

import (
	"net/url"
	"slices"

	"edged/engine/internal/loop"
	"edged/engine/internal/media"
	"edged/engine/internal/media/detect"
	"edged/engine/internal/node"
	"edged/engine/internal/route"
	"edged/engine/internal/saved"
	"edged/engine/internal/store"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

// homed is a user who is homed in the interworking function: the cab's rules on a
// loop and a pipe of their own, with a radio or a phone for their voice.
type homed struct {
	host     *Gateway
	loop     *loop.Loop
	node     *node.Client // the loop's
	farewell farewell
	plane    *media.Plane
	file     *store.File[saved.Cab]
	pipePort uint16
}

// newHomed returns a user that has yet to start.
func (g *Gateway) newHomed() *homed {
	h := &homed{host: g, loop: loop.New()}
	h.plane = media.NewPlane(media.Config{Address: g.pipe.address, Post: h.loop.Post})
	return h
}

// start runs the user of own.Cab. name tells it from all others, at every start.
func (h *homed) start(own settings.Gateway, name string, voice route.Voice, setLamp func(hal.LampName, report.Pattern), prepare func()) {
	g := h.host
	var loaded store.Loaded[saved.Cab]
	h.file, loaded = store.Open[saved.Cab](g.options.StateDir, url.PathEscape(name)+".json", saved.Version, g.faults.storage(name))
	h.pipePort = g.pipe.attach(h, own.Cab.User)
	h.node = node.NewClient(nodeConfig(h.loop, &own, g.pipe.clientEnd(h.pipePort), nil, &g.options), node.ClientPorts{
		Server: g.pipe.flow(h.pipePort, gatewayPort), Voice: voice, SetLamp: setLamp, Instance: name,
		Save: func(state saved.Cab, stored func()) { h.file.Save(state, func() { h.loop.Assure(stored) }) },
	})
	h.node.GroupsOnly = true
	prepare()
	h.node.Start(loaded.Value, loaded.Downtime)
	h.loop.Assure(func() {})
	h.loop.Start(func() {
		if g.parking.on.Load() {
			h.node.Park()
		}
		h.node.Settle()
		h.farewell.check(h.node.SIP)
	})
}

// close logs off, and calls closeVoice once the loop has stopped.
func (h *homed) close(closeVoice func()) {
	h.farewell.say(h.loop, h.node.Close)
	closeVoice()
	h.plane.Close()
	h.file.Close()
	h.host.loop.Assure(func() { h.host.pipe.detach(h.pipePort) })
}

func (h *homed) interrupted(by settings.Gateway) bool {
	interrupts, _ := loop.Ask(h.loop, func() bool { return h.node.Interrupts(&by) })
	return interrupts
}

func (h *homed) setPTT(down bool) {
	if down {
		h.node.Press(hal.PTT)
	} else {
		h.node.Release(hal.PTT)
	}
}

func (h *homed) obey(command detect.Command) {
	if command == detect.Raise {
		h.node.RaiseEmergency()
	} else {
		h.node.CancelEmergency()
	}
}

// withoutOtherProtected hides the groups that require protection from a homed user,
// except its own. The pipe counts as protected, so the gateway would let the user
// into them, and their emergencies would then leave its port in clear.
func withoutOtherProtected(own settings.Gateway) settings.Gateway {
	groups := own.Groups
	hidden := func(g settings.Group) bool { return g.RequireProtection && g.ID != own.Cab.Group }
	own.Groups, own.Users = slices.DeleteFunc(slices.Clone(groups), hidden), slices.Clone(own.Users)
	user := own.User(own.Cab.User)
	user.Affiliate = slices.DeleteFunc(slices.Clone(user.Affiliate), func(id settings.ID) bool {
		return slices.ContainsFunc(groups, func(g settings.Group) bool { return g.ID == id && hidden(g) })
	})
	return own
}

// homedSettings are a gateway's as one homed user sees them. The document of a
// peer's group is the peer's, so a plain one stands in for it.
func homedSettings(gateway settings.Gateway, id, group settings.ID, groupType settings.GroupType) settings.Gateway {
	cab := settings.DefaultCab(id, group)
	cab.Volume = settings.MaxVolume
	gateway.Cab = &cab
	gateway.Emergency.Silent, gateway.Emergency.OpenMicrophone = false, 0
	user := gateway.User(id)
	for _, other := range append([]settings.ID{group}, user.Affiliate...) {
		if gateway.Group(other) == nil && other.Domain() != gateway.Domain {
			document := settings.DefaultGroup(other, groupType)
			document.Members = []settings.Member{settings.DefaultMember(user)}
			gateway.Groups = append(slices.Clip(gateway.Groups), document)
		}
		groupType = settings.Prearranged
	}
	return gateway
}
