package engine

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"

	"edged/engine/internal/loop"
	"edged/engine/internal/media"
	"edged/engine/internal/media/voice"
	"edged/engine/internal/node"
	"edged/engine/internal/saved"
	"edged/engine/internal/signal"
	"edged/engine/internal/signalling"
	"edged/engine/internal/signalling/sockets"
	"edged/engine/internal/store"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

var errCabStopped = errors.New("the cab has stopped")

// Client is a running cab or handheld. Its methods may be called from any goroutine.
type Client struct {
	loop     *loop.Loop
	node     *node.Client // the loop's
	contacts contacts     // the loop's
	farewell farewell
	// sockets is nil for a cab that is a client of its own gateway.
	sockets *sockets.Sockets
	plane   *media.Plane
	voice   *voice.Voice
	file    *store.File[saved.Cab]
	faults  *faults
	// host is the gateway that the cab is part of, if any.
	host *Gateway

	stopDevices context.CancelFunc
	devices     sync.WaitGroup
	closing     sync.Once
}

// StartClient runs gateway.Cab alone, as a client of gateway.Cab.Server.
func StartClient(gateway settings.Gateway, options Options) (*Client, error) {
	if gateway.Cab == nil || gateway.Cab.Server == nil {
		return nil, errors.New("a client needs a cab with a server")
	}
	if gateway.Cab.Server.Transport == settings.TLS {
		return nil, errors.New("only a gateway's cab can speak TLS")
	}
	return startClient(&gateway, &options, &faults{emit: options.emit}, nil)
}

func startClient(gateway *settings.Gateway, options *Options, faults *faults, own *pipe) (*Client, error) {
	if err := checkCab(gateway, options.Devices); err != nil {
		return nil, err
	}
	c := &Client{loop: loop.New(), faults: faults, contacts: newContacts()}
	if own != nil {
		c.host = own.gateway
	}
	// A cab takes no ports from the calls' range, so it always finds one.
	ports := media.Config{Settings: settings.Media{DSCP: gateway.Media.DSCP}, Post: c.loop.Post}
	var transport signalling.Transport
	var server signal.Flow
	if gateway.Cab.Server == nil {
		transport, server, ports.Address = own.clientEnd(cabPort), own.cabFlow(), own.address
	} else {
		var err error
		if server, err = c.dial(*gateway.Cab.Server, gateway.SIP.DSCP); err != nil {
			return nil, err
		}
		transport = c.sockets
	}
	c.plane = media.NewPlane(ports)
	var err error
	c.voice, err = voice.Start(voice.Config{Audio: options.Devices.Audio, Codec: options.Devices.Codec, Echo: options.Devices.Echo, Ports: c.plane, Post: c.loop.Post, Card: c.cardChanged})
	if err != nil {
		c.closeNetwork()
		return nil, fmt.Errorf("cannot start the cab's audio: %w", err)
	}
	var loaded store.Loaded[saved.Cab]
	c.file, loaded = store.Open[saved.Cab](options.StateDir, "cab.json", saved.Version, faults.storage("cab"))

	lamps := newLamps(options.Devices.Lamps, faults)
	c.node = node.NewClient(nodeConfig(c.loop, gateway, transport, c.plane, options), node.ClientPorts{
		Server: server, Voice: c.voice, SetLamp: lamps.set,
		Save: func(state saved.Cab, stored func()) { c.file.Save(state, func() { c.loop.Assure(stored) }) },
	})
	if gateway.Cab.Server == nil {
		own.cab = c
	}
	c.loop.Assure(func() { c.node.Start(loaded.Value, loaded.Downtime) })
	c.loop.Start(c.settle)
	c.watch(options.Devices, lamps)
	return c, nil
}

func checkCab(gateway *settings.Gateway, devices hal.Devices) error {
	if devices.Audio == nil || devices.Codec == nil {
		return errors.New("a cab needs a sound card and a codec")
	}
	return checkCabGroups(gateway)
}

func checkCabGroups(gateway *settings.Gateway) error {
	cab := gateway.Cab
	for _, id := range append([]settings.ID{cab.Group}, cab.Groups...) {
		if group := gateway.Group(id); gateway.User(cab.User) == nil || group == nil || group.Member(cab.User) == nil {
			return fmt.Errorf("the cab's user %s is not a member of %s", cab.User, id)
		}
	}
	return nil
}

// dial gives the client sockets of its own, and returns the flow to its server.
func (c *Client) dial(server settings.Endpoint, dscp uint8) (signal.Flow, error) {
	var err error
	anywhere := settings.Endpoint{Transport: server.Transport, Address: netip.AddrPortFrom(netip.IPv6Unspecified(), 0)}
	var security sockets.Security
	if c.host != nil {
		security = c.host.certificates.security()
	}
	c.sockets, err = sockets.Listen([]settings.Endpoint{anywhere}, dscp, security,
		func(flow signal.Flow, m *signalling.Message) { c.loop.Feed(func() { c.node.SIP.Receive(flow, m) }) },
		func(m *signalling.Message) { c.loop.Assure(func() { c.node.SIP.SendFailed(m) }) })
	if err != nil {
		return signal.Flow{}, fmt.Errorf("cannot open the cab's SIP socket: %w", err)
	}
	c.sockets.KeepAlive(server)
	return signal.Flow{Transport: server.Transport, Remote: server.Address}, nil
}

func (c *Client) settle() {
	c.settleParking()
	c.node.Settle()
	c.farewell.check(c.node.SIP)
	if trouble := c.node.Trouble(); trouble != "" {
		c.faults.raise(serverFault(trouble))
	} else {
		c.faults.clear(serverFaultCode)
	}
}

func (c *Client) cardChanged(err error) {
	c.node.SetCard(err == nil)
	c.faults.follow("sound-card", "the sound card does not work", "Plug it in, or name the right card in the board file.", err)
}

// Close leaves every call, logs off and frees everything.
func (c *Client) Close() {
	c.closing.Do(func() {
		c.farewell.say(c.loop, c.node.Close)
		c.stopDevices()
		c.voice.Close()
		c.closeNetwork()
		c.file.Close()
		c.devices.Wait()
	})
}

func (c *Client) closeNetwork() {
	if c.sockets != nil {
		c.sockets.Close()
	}
	c.plane.Close()
}

// Select makes group the one that is heard and that a press goes to.
func (c *Client) Select(group settings.ID) error {
	return c.command(func() error { return c.node.Select(group) })
}

// SetVolume takes 0 (mute) to settings.MaxVolume.
func (c *Client) SetVolume(volume int) error {
	return c.command(func() error { return c.node.SetVolume(volume) })
}

// SetScan names the groups that are heard besides the selected one.
func (c *Client) SetScan(groups []settings.ID) error {
	return c.command(func() error { return c.node.SetScan(groups) })
}

func (c *Client) command(run func() error) error {
	if err, ran := loop.Ask(c.loop, run); ran {
		return err
	}
	return errCabStopped
}

// Snapshot reports the client as it is now.
func (c *Client) Snapshot() report.Cab {
	cab := c.peek()
	c.file.FlushUnlessFailing(snapshotWait)
	return cab
}

func (c *Client) peek() report.Cab {
	cab, _ := loop.Ask(c.loop, c.node.Snapshot)
	return cab
}
