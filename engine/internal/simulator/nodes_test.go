package simulator

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/node"
	"edged/engine/internal/saved"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

// disk keeps a document as the text that a real one would.
type disk[T any] struct {
	text    []byte
	savedAt time.Duration
	// jump is how far the wall clock has jumped since then.
	jump time.Duration
}

func (d *disk[T]) save(w *world, value T) {
	text, err := json.Marshal(value)
	if err != nil {
		w.t.Fatal(err)
	}
	d.text, d.savedAt, d.jump = text, w.clock.Now(), 0
}

func (d *disk[T]) load(w *world) (value T, downtime time.Duration) {
	if d.text != nil {
		if err := json.Unmarshal(d.text, &value); err != nil {
			w.t.Fatal(err)
		}
	}
	return value, max(0, w.clock.Now()-d.savedAt+d.jump)
}

// gateway is a real gateway on a virtual host.
type gateway struct {
	*host
	settings *settings.Gateway
	// node is nil while the power is off.
	node  *node.Gateway
	plane *plane
	// ports limits the media ports.
	ports  int
	disk   disk[saved.Gateway]
	events func(report.Event)
}

func (g *gateway) boot() {
	g.powerOff()
	g.plane = &plane{h: g.host, limit: g.ports}
	config := node.Config{Clock: g.clock, Settings: new(*g.settings), Transport: g.host, Seed: g.w.seed(), Emit: g.events}
	g.node = node.NewGateway(config, node.GatewayPorts{Plane: g.plane, Loopback: g.address, Save: func(state saved.Gateway) { g.disk.save(g.w, state) }})
	g.settle = g.node.Settle
	g.serveSIP(g.node.SIP)
	g.do(func() { g.node.Start(g.disk.load(g.w)) })
}

func (g *gateway) crash() {
	g.powerOff()
	g.node = nil
}

// befriend makes other a peer of g's, known by a secret. It has an address unless
// it is behind a NAT.
func (g *gateway) befriend(other *gateway) *settings.Peer {
	if i := slices.IndexFunc(g.settings.Peers, func(p settings.Peer) bool { return p.Name == other.name }); i >= 0 {
		return &g.settings.Peers[i]
	}
	peer := settings.Peer{Name: other.name, Domain: other.settings.Domain, Auth: settings.BySecret, Secret: "shared", MutualAid: settings.UntrustedAid}
	if other.nat == nil {
		peer.Address = &settings.Endpoint{Transport: settings.UDP, Address: other.at(sipPort)}
	}
	g.settings.Peers = append(g.settings.Peers, peer)
	return &g.settings.Peers[len(g.settings.Peers)-1]
}

// link gives g's first group a standing link to other's.
func (g *gateway) link(other *gateway) {
	g.befriend(other)
	other.befriend(g)
	fire := &g.settings.Groups[0]
	fire.Links = append(fire.Links, settings.Link{Peer: other.name, Group: other.settings.Groups[0].ID})
}

// cab is a real client on a virtual host.
type cab struct {
	*host
	server   *gateway
	settings settings.Cab
	// node is nil while the power is off.
	node  *node.Client
	voice *voice
	disk  disk[saved.Cab]
	// diskDelay is how long a save takes.
	diskDelay time.Duration
	events    func(report.Event)
	// knows, if set, is what the client was told of its server, whatever has changed since.
	knows *settings.Gateway
	// radio makes the client a donor radio's.
	radio *transmitter
}

func (c *cab) boot() {
	c.powerOff()
	own := c.ownSettings()
	c.voice = &voice{h: c.host, heard: ear{}}
	setLamp := func(hal.LampName, report.Pattern) {}
	if c.radio != nil {
		c.radio.start(c.host)
		setLamp = c.radio.setLamp
	}
	config := node.Config{Clock: c.clock, Settings: &own, Transport: c.host, Seed: c.w.seed(), Emit: c.events}
	c.node = node.NewClient(config, node.ClientPorts{
		Server: c.flowTo(c.server.host), Voice: c.voice, SetLamp: setLamp,
		Save: func(state saved.Cab, stored func()) {
			c.clock.Start(new(clock.Timer), c.diskDelay, func() {
				c.disk.save(c.w, state)
				stored()
			})
		},
	})
	c.settle, c.node.HoldsInQueue = c.node.Settle, c.radio != nil
	c.serveSIP(c.node.SIP)
	c.do(func() {
		c.node.SetCard(true)
		c.node.Start(c.disk.load(c.w))
	})
}

func (c *cab) ownSettings() settings.Gateway {
	own := *cmp.Or(c.knows, c.server.settings)
	own.Name, own.Cab = c.name, new(c.settings)
	return own
}

func (c *cab) crash() {
	c.powerOff()
	c.node = nil
}

// newSettings returns a gateway with the users, a prearranged group "fire" that
// they are affiliated to as they register, and a chat group "staging".
func newSettings(name, domain string, users ...string) *settings.Gateway {
	s := settings.Default(name, domain)
	fire := settings.DefaultGroup(settings.NewID("fire", domain), settings.Prearranged)
	staging := settings.DefaultGroup(settings.NewID("staging", domain), settings.Chat)
	for _, name := range users {
		user := settings.DefaultUser(settings.NewID(name, domain))
		user.Password, user.Affiliate = "password-of-"+name, []settings.ID{fire.ID}
		s.Users = append(s.Users, user)
		fire.Members = append(fire.Members, settings.DefaultMember(&user))
		staging.Members = append(staging.Members, settings.DefaultMember(&user))
	}
	s.Groups = []settings.Group{fire, staging}
	return &s
}
