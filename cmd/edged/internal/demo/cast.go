package demo

import (
	"crypto/rand"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"edged/engine"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
	"edged/hal/codec"
	"edged/hal/sim"
)

const domain = "fire.example.org"

var fireground = settings.NewID("fireground", domain)

// radio is the cab or a handheld, with the person who holds it.
type radio struct {
	id     settings.ID
	client *engine.Client
	card   *sim.Audio

	mu     sync.Mutex
	played []int16
}

func newRadio(name string) *radio {
	r := &radio{id: settings.NewID(name, domain)}
	r.card = sim.NewAudio(nil, func(frame *hal.Frame) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.played = append(r.played, frame[:]...)
	})
	return r
}

func (r *radio) String() string { return r.id.Name() }

// recording is all that the speaker has played.
func (r *radio) recording() []int16 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clip(r.played)
}

func (s *stage) radios() []*radio { return []*radio{s.cab, s.ann, s.bob, s.dispatch} }

// settingsFor gives the defaults, but for free ports on loopback and shorter waits.
func settingsFor(name string, cab *radio, handhelds ...*radio) settings.Gateway {
	g := settings.Default(name, domain)
	g.SIP.Listen = []settings.Endpoint{{Transport: settings.UDP, Address: netip.MustParseAddrPort("127.0.0.1:0")}}
	g.Media.FirstPort, g.Media.LastPort = 0, 0
	g.Emergency.OpenMicrophone, g.Emergency.CancelHold = openMicrophone, time.Second
	group := settings.DefaultGroup(fireground, settings.Prearranged)
	for _, r := range append([]*radio{cab}, handhelds...) {
		user := settings.DefaultUser(r.id)
		user.Affiliate = []settings.ID{fireground}
		if r != cab {
			user.Password = rand.Text()
		}
		g.Users, group.Members = append(g.Users, user), append(group.Members, settings.DefaultMember(&user))
	}
	g.Groups = []settings.Group{group}
	return g
}

func (s *stage) start() error {
	amrwb, err := codec.New()
	if err != nil {
		return err
	}
	shared := settingsFor("engine-7", s.cab, s.handhelds()...)
	if err := s.startStation(&shared, amrwb); err != nil {
		return fmt.Errorf("start the station: %w", err)
	}
	setUp := func(r *radio, server *settings.Endpoint) (settings.Gateway, engine.Options) {
		g, cab := shared, settings.DefaultCab(r.id, fireground)
		cab.Server, g.Cab = server, &cab
		return g, engine.Options{Devices: hal.Devices{Audio: r.card, Codec: amrwb}, Events: s.notice}
	}
	if s.gateway, err = engine.Start(setUp(s.cab, nil)); err != nil {
		return fmt.Errorf("start the gateway: %w", err)
	}
	s.cab.client = s.gateway.Cab()
	server := s.gateway.Endpoints()[0]
	for _, r := range s.handhelds() {
		if r.client, err = engine.StartClient(setUp(r, &server)); err != nil {
			return fmt.Errorf("start %s's handheld: %w", r, err)
		}
	}
	fmt.Fprintf(s.out, "A vehicle's gateway at %s, its cab, the handhelds of ann and bob, and dispatch at a station.\n", server)
	fmt.Fprintln(s.out, "SIP, floor control and AMR-WB voice are real; the sound cards and the backhaul are simulated.")
	return nil
}

// startStation starts dispatch's gateway, and gives the vehicle a link to it.
func (s *stage) startStation(vehicle *settings.Gateway, amrwb hal.Codec) (err error) {
	g, secret := settingsFor("station", s.dispatch), rand.Text()
	g.Cab = new(settings.DefaultCab(s.dispatch.id, fireground))
	g.Peers = []settings.Peer{{Name: vehicle.Name, Domain: domain, Auth: settings.BySecret, Secret: secret, MutualAid: settings.UntrustedAid}}
	s.station, err = engine.Start(g, engine.Options{Devices: hal.Devices{Audio: s.dispatch.card, Codec: amrwb}, Events: func(e report.Event) {
		// The rest would repeat what the vehicle's gateway reports.
		if radioPhrases[e.Kind] != "" || e.Kind == report.Quiet {
			s.notice(e)
		}
	}})
	if err != nil {
		return err
	}
	s.dispatch.client = s.station.Cab()
	endpoint := s.station.Endpoints()[0]
	endpoint.Address, err = s.backhaul.to(endpoint.Address)
	vehicle.Peers = []settings.Peer{{Name: g.Name, Domain: domain, Address: &endpoint, Auth: settings.BySecret, Secret: secret, MutualAid: settings.NoAid}}
	vehicle.Groups[0].Links = []settings.Link{{Peer: g.Name, Group: fireground}}
	return err
}

func (s *stage) handhelds() []*radio { return []*radio{s.ann, s.bob} }

func (s *stage) close() {
	for _, r := range s.handhelds() {
		if r.client != nil {
			r.client.Close()
		}
	}
	for _, g := range []*engine.Gateway{s.gateway, s.station} {
		if g != nil {
			g.Close()
		}
	}
	s.backhaul.close()
}

// notice is called by the engines, which it must not block.
func (s *stage) notice(event report.Event) {
	select {
	case s.events <- event:
	default:
	}
}
