package engine

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"

	"edged/engine/internal/loop"
	"edged/engine/internal/media"
	"edged/engine/internal/node"
	"edged/engine/internal/saved"
	"edged/engine/internal/signal"
	"edged/engine/internal/signalling"
	"edged/engine/internal/signalling/sockets"
	"edged/engine/internal/store"
	"edged/engine/report"
	"edged/engine/settings"
)

var errGatewayStopped = errors.New("the gateway has stopped")

// Gateway is a running gateway, with its cab if it has one. Its methods may be
// called from any goroutine.
type Gateway struct {
	settings settings.Gateway // the loop's
	// applied is the same, for whoever holds applying.
	applied  settings.Gateway
	applying sync.Mutex
	loop     *loop.Loop
	node     *node.Gateway // the loop's
	farewell farewell
	parking  parking
	sockets  *sockets.Sockets
	plane    *media.Plane
	file     *store.File[saved.Gateway]
	faults   *faults
	cab      *Client
	pipe     *pipe
	options  Options
	radios   []*donor
	phones   phones
	closing  sync.Once

	certificates *certificates
	tokenKeys    tokenKeys // for whoever holds applying
}

// Start binds the gateway's sockets and runs it. Missing hardware, a missing
// address and unusable storage are faults, not errors.
func Start(gateway settings.Gateway, options Options) (*Gateway, error) {
	g := &Gateway{settings: gateway, applied: gateway, options: options, loop: loop.New(), faults: &faults{emit: options.emit}}
	var err error
	g.certificates = watchCertificates(gateway, options.StateDir, g.faults)
	g.sockets, err = sockets.Listen(gateway.SIP.Listen, gateway.SIP.DSCP, g.certificates.security(),
		func(flow signal.Flow, m *signalling.Message) { g.loop.Feed(func() { g.node.SIP.Receive(flow, m) }) },
		func(m *signalling.Message) { g.loop.Assure(func() { g.node.SIP.SendFailed(m) }) })
	if err != nil {
		g.certificates.close()
		return nil, fmt.Errorf("cannot listen for SIP on %w", err)
	}
	address := mediaAddress(gateway.SIP.Listen)
	if len(g.Endpoints()) < len(gateway.SIP.Listen) {
		address = netip.Addr{} // the cab does not wait for an address that is late
	}
	g.sockets.BindLate(g.listenerChanged)
	g.parking.callLimit = gateway.Limits.Calls
	g.plane = media.NewPlane(media.Config{Settings: gateway.Media, Address: address, Post: g.loop.Post})
	var loaded store.Loaded[saved.Gateway]
	g.file, loaded = store.Open[saved.Gateway](options.StateDir, "gateway.json", saved.Version, g.faults.storage("gateway"))

	g.pipe = newPipe(address, g)
	config := nodeConfig(g.loop, &g.settings, gatewayEnd{g.pipe}, g.plane, &options)
	config.Now = g.certificates.keyring.Now
	g.node = node.NewGateway(config, node.GatewayPorts{
		Homed: g.pipe.homedUser, PhoneCodecs: g.phones.offered, OpenPhone: g.openPhone,
		Plane: g.plane, Loopback: g.pipe.address, Save: func(state saved.Gateway) { g.file.Save(state, nil) },
	})
	g.sockets.KeepAlive(linkEnds(&gateway)...)
	g.followTokenKeys(gateway.Tokens)
	g.loop.Assure(func() { g.node.Start(loaded.Value, loaded.Downtime) })
	if gateway.Cab != nil {
		g.cab, err = startClient(&gateway, &options, g.faults, g.pipe)
	}
	if err == nil {
		err = errors.Join(g.startRadios(&gateway), g.preparePhones(&gateway))
	}
	g.loop.Start(func() {
		g.settleParking()
		g.node.Settle()
		g.farewell.check(g.node.SIP)
	})
	if err != nil {
		g.Close()
		return nil, err
	}
	return g, nil
}

func (g *Gateway) listenerChanged(endpoint settings.Endpoint, err error) {
	g.faults.follow(report.FaultCode("sip-listen:"+endpoint.String()), "SIP is not received on one address",
		"Bring up the interface with that address, or correct sip.listen. edged keeps trying, and the rest works meanwhile.", err)
}

// mediaAddress keeps media on the one address that SIP listens on, if there is
// only one. The zero value means every address.
func mediaAddress(endpoints []settings.Endpoint) netip.Addr {
	var address netip.Addr
	for i, endpoint := range endpoints {
		next := endpoint.Address.Addr()
		if next.IsUnspecified() || i > 0 && next != address {
			return netip.Addr{}
		}
		address = next
	}
	return address
}

// Close ends the calls politely and frees everything. It takes a few seconds at
// most. Registrations, emergencies and alerts stay in the state directory.
func (g *Gateway) Close() {
	g.closing.Do(func() {
		var homed sync.WaitGroup
		homed.Go(g.closePhones)
		for _, d := range g.radios {
			homed.Go(d.close)
		}
		if g.cab != nil {
			g.cab.Close()
		}
		homed.Wait()
		g.farewell.say(g.loop, g.node.Close)
		g.sockets.Close()
		g.stopTokenKeys()
		g.certificates.close()
		g.plane.Close()
		g.file.Close()
	})
}

// Cab returns the gateway's cab, or nil.
func (g *Gateway) Cab() *Client { return g.cab }

// Endpoints returns where SIP is received, as bound.
func (g *Gateway) Endpoints() []settings.Endpoint { return g.sockets.Endpoints() }

// Healthy reports whether the gateway, its cab included, can carry a call.
func (g *Gateway) Healthy() bool {
	return g.loop.Do(func() {}) && (g.cab == nil || g.cab.peek().Ready)
}

// Snapshot reports the gateway as it is now.
func (g *Gateway) Snapshot() report.Snapshot {
	var cab *report.Cab
	if g.cab != nil {
		cab = new(g.cab.Snapshot())
	}
	snapshot, turning := loop.Ask(g.loop, g.node.Snapshot)
	g.file.FlushUnlessFailing(snapshotWait)
	snapshot.Cab, snapshot.Faults = cab, append(g.faults.list(), linkFaults(snapshot.Groups)...)
	snapshot.Radios = g.radioSnapshots()
	snapshot.Healthy = turning && (cab == nil || cab.Ready)
	for _, endpoint := range g.Endpoints() {
		snapshot.Listening = append(snapshot.Listening, endpoint.String())
	}
	voice, counters := g.plane.Counters(), &snapshot.Counters
	counters.VoiceRelayed, counters.VoiceDelivered = voice.Relayed, voice.Delivered
	counters.DroppedVoiceMalformed, counters.DroppedVoiceStranger = voice.DroppedMalformed, voice.DroppedUnknownSource
	counters.DroppedVoiceNoFloor, counters.DroppedFloor = voice.DroppedNoFloor, voice.DroppedControl
	counters.DroppedSIP += g.sockets.Dropped()
	counters.OpenPorts = g.plane.OpenPorts()
	return snapshot
}

// Faults returns what is wrong now. It waits for no loop or disk.
func (g *Gateway) Faults() []report.Fault { return g.faults.list() }

// RaiseFault shows a fault of the program around the engine.
func (g *Gateway) RaiseFault(fault report.Fault) { g.faults.raise(fault) }

// ClearFault ends what RaiseFault began.
func (g *Gateway) ClearFault(code report.FaultCode) { g.faults.clear(code) }

func (g *Gateway) command(run func() error) error {
	if err, ran := loop.Ask(g.loop, run); ran {
		return err
	}
	return errGatewayStopped
}

// await runs start on the loop, and returns what it gives to done.
func (g *Gateway) await(ctx context.Context, start func(done func(error))) error {
	outcome := make(chan error, 1)
	if !g.loop.Do(func() { start(func(err error) { outcome <- err }) }) {
		return errGatewayStopped
	}
	select {
	case err := <-outcome:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}
