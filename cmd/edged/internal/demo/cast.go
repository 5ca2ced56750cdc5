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

func (s *stage) radios() []*radio { return []*radio{s.cab, s.ann, s.bob} }

// settings are the defaults, but for free ports on loopback and shorter waits.
func (s *stage) settings() settings.Gateway {
	g := settings.Default("engine-7", domain)
	g.SIP.Listen = []settings.Endpoint{{Transport: settings.UDP, Address: netip.MustParseAddrPort("127.0.0.1:0")}}
	g.Media.FirstPort, g.Media.LastPort = 0, 0
	g.Emergency.OpenMicrophone, g.Emergency.CancelHold = openMicrophone, time.Second
	group := settings.DefaultGroup(fireground, settings.Prearranged)
	for _, r := range s.radios() {
		user := settings.DefaultUser(r.id)
		user.Affiliate = []settings.ID{fireground}
		if r != s.cab {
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
	shared := s.settings()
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
	fmt.Fprintf(s.out, "A gateway at %s, its cab, and the handhelds of ann and bob.\n", server)
	fmt.Fprintln(s.out, "SIP, floor control and AMR-WB voice are real; the sound cards are simulated.")
	return nil
}

func (s *stage) handhelds() []*radio { return s.radios()[1:] }

func (s *stage) close() {
	for _, r := range s.handhelds() {
		if r.client != nil {
			r.client.Close()
		}
	}
	if s.gateway != nil {
		s.gateway.Close()
	}
}

// notice is called by the engines, which it must not block.
func (s *stage) notice(event report.Event) {
	select {
	case s.events <- event:
	default:
	}
}
