// Package node puts the rules and a SIP stack together as one gateway or one
// client. A node still does no I/O, so the engine runs it on sockets and the
// simulator runs the very same one on a virtual network.
package node

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"time"

	"edged/engine/internal/client"
	"edged/engine/internal/clock"
	"edged/engine/internal/controlling"
	"edged/engine/internal/exchange"
	"edged/engine/internal/participating"
	"edged/engine/internal/peers"
	"edged/engine/internal/route"
	"edged/engine/internal/saved"
	"edged/engine/internal/signal"
	"edged/engine/internal/signalling"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

// Config is what both kinds of node work with.
type Config struct {
	Clock     *clock.Clock
	Settings  *settings.Gateway
	Transport signalling.Transport
	Guards    route.Guards
	// Now is the wall time, for a gateway that takes access tokens.
	Now func() time.Time
	// Seed must be unpredictable outside tests: tags, nonces and keys come from it.
	Seed [32]byte
	Emit func(report.Event)
}

func (c *Config) stack(random *rand.ChaCha8, service signal.Service) signalling.Config {
	return signalling.Config{
		Clock: c.Clock, Transport: c.Transport, Guards: c.Guards, Settings: c.Settings, Now: c.Now, Service: service, Random: random,
		Domain: c.Settings.Domain, SessionInterval: c.Settings.SIP.SessionInterval,
	}
}

// Gateway is the server's side.
type Gateway struct {
	SIP           *signalling.Stack
	Exchange      *exchange.Exchange
	participating *participating.Function
	controlling   *controlling.Function
	saver         saver
}

// GatewayPorts are a gateway's ways to the world, apart from SIP.
type GatewayPorts struct {
	Plane route.Plane
	// Loopback is the address at which the plane reaches its own ports.
	Loopback netip.Addr
	// Save is given what must survive a restart.
	Save func(saved.Gateway)
	// Homed, which may be nil, tells the homed users' in-process flows from the cab's.
	Homed func(signal.Flow) (settings.ID, bool)
	// PhoneCodecs and OpenPhone are needed only with phones.
	PhoneCodecs func() []hal.PhoneCodec
	OpenPhone   func(settings.Phone, settings.ID) (exchange.Line, error)
}

// NewGateway returns a gateway that has yet to Start.
func NewGateway(config Config, ports GatewayPorts) *Gateway {
	g, plane, directory := new(Gateway), ports.Plane, peers.New(config.Settings, ports.Loopback)
	source := rand.NewChaCha8(config.Seed)
	random := rand.New(source)
	g.saver = saver{clock: config.Clock, state: g.state, save: ports.Save}
	g.Exchange = exchange.New(exchange.Config{Clock: config.Clock, Settings: config.Settings, Codecs: ports.PhoneCodecs, Open: ports.OpenPhone, Emit: config.Emit})
	config.Emit = func(event report.Event) {
		g.Exchange.Emit(event)
		g.Exchange.Observe(event)
	}
	g.participating = participating.New(participating.Config{
		Clock: config.Clock, Settings: config.Settings, Plane: plane, Peers: directory, Random: random, Emit: config.Emit, Changed: g.saver.note,
	})
	g.controlling = controlling.New(controlling.Config{
		Clock: config.Clock, Settings: config.Settings, Plane: plane, Peers: directory, Roster: g.participating, Random: random, Emit: config.Emit, Changed: g.saver.noteUrgent,
	})
	stack := config.stack(source, g.Exchange)
	stack.Server = &signalling.ServerRole{Digest: config.Settings.SIP.Digest, Password: g.participating.Password, Name: config.Settings.Name, Peers: config.Settings.Peers}
	stack.Server.Digests, stack.Server.Proxies = g.participating.Digests, config.Settings.SIP.Proxies
	if cab := config.Settings.Cab; cab != nil && cab.Server == nil {
		stack.Server.InProcessUser = cab.User
	}
	stack.Server.Homed = ports.Homed
	stack.Server.IsPhone = func(user settings.ID) bool { return config.Settings.Phone(user) != nil }
	g.SIP = signalling.New(stack)
	g.Exchange.Agent, g.Exchange.Next = g.SIP, g.participating
	g.participating.Agent, g.participating.Controlling, directory.Agent = g.SIP, g.controlling, g.SIP
	return g
}

// Start takes up what was saved downtime ago.
func (g *Gateway) Start(state saved.Gateway, downtime time.Duration) {
	g.controlling.Start(state.Groups, downtime)
	g.participating.Restore(state.Devices)
	g.participating.Aliases.Restore(&state)
}

// Settle is called after each event, and saves whatever that changed.
func (g *Gateway) Settle() { g.saver.settle() }

func (g *Gateway) state() saved.Gateway {
	state := saved.Gateway{Devices: g.participating.Saved(), Groups: g.controlling.Saved()}
	g.participating.Aliases.Save(&state)
	return state
}

// Close ends every call and session politely.
func (g *Gateway) Close() {
	g.saver.close()
	g.controlling.Close()
	g.participating.Close()
}

// Merge joins groups' calls in a temporary group, and calls done with the outcome.
func (g *Gateway) Merge(name string, groups []settings.ID, done func(report.Group, error)) {
	g.controlling.Merge(name, groups, done)
}

// Split undoes a merge.
func (g *Gateway) Split(id settings.ID) error { return g.controlling.Split(id) }

// Snapshot reports the users, the groups and the SIP counters.
func (g *Gateway) Snapshot() report.Snapshot {
	g.saver.flush() // what has been shown must survive a power cut
	snapshot := report.Snapshot{
		Gateway: g.controlling.Settings.Name, Domain: g.controlling.Settings.Domain, Users: g.participating.Users(), Groups: g.controlling.Groups(),
	}
	snapshot.Phones = g.Exchange.Phones()
	snapshot.PrivateCalls, snapshot.Aliases, snapshot.Whereabouts = g.participating.Private.Report(), g.participating.Aliases.Report(), g.participating.Location.Report()
	snapshot.Counters.OpenDialogs, _ = g.SIP.Open()
	snapshot.Counters.DroppedSIP = g.SIP.Malformed()
	return snapshot
}

// Client is the user's side.
type Client struct {
	*client.Client
	SIP *signalling.Stack
}

// ClientPorts are a client's ways to the world, apart from SIP.
type ClientPorts struct {
	Server  signal.Flow
	Voice   route.Voice
	SetLamp func(hal.LampName, report.Pattern)
	Save    func(state saved.Cab, stored func())
	// Instance tells apart the clients that one user has on one gateway.
	Instance string
}

// NewClient returns the client of config.Settings.Cab.
func NewClient(config Config, ports ClientPorts) *Client {
	source := rand.NewChaCha8(config.Seed)
	user := config.Settings.User(config.Settings.Cab.User)
	rules := client.New(client.Config{
		Clock: config.Clock, Settings: config.Settings, Server: signal.Target{URI: string(config.Settings.Service()), Flow: ports.Server},
		Voice: ports.Voice, ID: clientID(config.Settings.Name+ports.Instance, user.ID), Random: rand.New(source),
		Emit: config.Emit, SetLamp: ports.SetLamp, Save: ports.Save,
		Address: func() netip.Addr {
			local, _ := config.Transport.Resolve(ports.Server)
			return local.Addr()
		},
	})
	stack := config.stack(source, rules)
	stack.Client = &signalling.ClientRole{User: user.ID, Password: user.Password, Server: ports.Server}
	c := &Client{Client: rules, SIP: signalling.New(stack)}
	rules.Agent = c.SIP
	return c
}

// clientID is a name-based UUID (RFC 9562 version 8), so that it is the same at
// every start with nothing stored.
func clientID(gateway string, user settings.ID) string {
	id := sha256.Sum256([]byte(gateway + " " + string(user)))
	id[6], id[8] = id[6]&0x0f|0x80, id[8]&0x3f|0x80
	return fmt.Sprintf("urn:uuid:%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:16])
}
