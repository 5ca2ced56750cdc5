//go:build cgo

package engine_test

import (
	"context"
	"math"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"edged/engine"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
	"edged/hal/codec"
	"edged/hal/sim"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience is how long a busy machine may take over anything.
const patience = 30 * time.Second

const (
	cab     settings.ID = "sip:cab@example.org"
	ann     settings.ID = "sip:ann@example.org"
	fire    settings.ID = "sip:fire@example.org"
	staging settings.ID = "sip:staging@example.org"
)

// station has a cab, a prearranged group and a chat group, on loopback.
func station() settings.Gateway {
	s := settings.Default("station", "example.org")
	loopback := netip.MustParseAddrPort("127.0.0.1:0")
	s.SIP.Listen = []settings.Endpoint{{Transport: settings.UDP, Address: loopback}, {Transport: settings.TCP, Address: loopback}}
	s.Media.FirstPort, s.Media.LastPort = 0, 0
	s.Emergency.Hold = time.Millisecond
	s.Groups = []settings.Group{settings.DefaultGroup(fire, settings.Prearranged), settings.DefaultGroup(staging, settings.Chat)}
	for _, id := range []settings.ID{cab, ann} {
		user := settings.DefaultUser(id)
		user.Password = "password-of-" + id.Name()
		s.Users = append(s.Users, user)
		for i := range s.Groups {
			s.Groups[i].Members = append(s.Groups[i].Members, settings.DefaultMember(&user))
		}
	}
	s.Cab = new(settings.DefaultCab(cab, fire))
	s.Cab.Groups = []settings.ID{fire, staging}
	return s
}

// vehicle is simulated hardware, and all that its engine has reported.
type vehicle struct {
	t       *testing.T
	devices hal.Devices
	card    *card
	lamps   map[hal.LampName]*lamp
	// voiced counts the loud frames that the speaker has played.
	voiced atomic.Int32

	mutex   sync.Mutex
	events  []report.Event
	changed chan struct{}
}

func newVehicle(t *testing.T) *vehicle {
	amr, err := codec.New()
	if err != nil {
		t.Fatal(err)
	}
	v := &vehicle{t: t, lamps: map[hal.LampName]*lamp{}, changed: make(chan struct{}, 1)}
	hum := make([]int16, 10*hal.SampleRate)
	for i := range hum {
		hum[i] = int16(8000 * math.Sin(float64(i)/8))
	}
	v.card = &card{wake: v.wake, Audio: sim.NewAudio(hum, func(frame *hal.Frame) {
		if slices.Max(frame[:]) > 1000 {
			v.voiced.Add(1)
			v.wake()
		}
	})}
	v.devices = hal.Devices{Audio: v.card, Codec: amr, Buttons: map[hal.ButtonName]hal.Button{}, Lamps: map[hal.LampName]hal.Lamp{}}
	for _, name := range hal.LampNames() {
		v.lamps[name] = &lamp{wake: v.wake}
		v.devices.Lamps[name] = v.lamps[name]
	}
	return v
}

func (v *vehicle) wake() {
	select {
	case v.changed <- struct{}{}:
	default:
	}
}

func (v *vehicle) start(s settings.Gateway) *engine.Gateway {
	g, err := engine.Start(s, engine.Options{Devices: v.devices, Events: func(event report.Event) {
		v.mutex.Lock()
		defer v.mutex.Unlock()
		v.events = append(v.events, event)
		v.wake()
	}})
	if err != nil {
		v.t.Fatal(err)
	}
	v.t.Cleanup(g.Close)
	v.await(report.Ready, 1)
	return g
}

// join starts a gateway whose cab is ann's, and a client of server.
func (v *vehicle) join(server settings.Endpoint) *engine.Gateway {
	s := station()
	s.Name, s.Cab.User, s.Cab.Server = "visitor", ann, &server
	return v.start(s)
}

func (v *vehicle) count(kind report.Kind) (n int) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	for _, event := range v.events {
		if event.Kind == kind {
			n++
		}
	}
	return n
}

// until looks again after each event, lamp or sound, and often between them,
// since a snapshot can change with none.
func (v *vehicle) until(what string, holds func() bool) {
	v.t.Helper()
	for timeout := time.After(patience); !holds(); {
		select {
		case <-v.changed:
		case <-time.After(10 * time.Millisecond):
		case <-timeout:
			v.mutex.Lock()
			defer v.mutex.Unlock()
			v.t.Fatalf("waited in vain for %s; events: %v", what, v.events)
		}
	}
}

func (v *vehicle) await(kind report.Kind, times int) {
	v.t.Helper()
	v.until(string(kind), func() bool { return v.count(kind) >= times })
}

func (v *vehicle) awaitLamp(name hal.LampName, on bool) {
	v.t.Helper()
	v.until("the "+string(name)+" lamp", func() bool { return v.lamps[name].On() == on })
}

func (v *vehicle) awaitFaults(g *engine.Gateway, want ...report.FaultCode) {
	v.t.Helper()
	v.until("other faults", func() bool {
		return slices.EqualFunc(g.Snapshot().Faults, want, func(f report.Fault, code report.FaultCode) bool {
			return f.Code == code && f.Remedy != ""
		})
	})
}

// say talks from g's cab until listener has played for longer than a routine tone lasts.
func (v *vehicle) say(g *engine.Gateway, listener *vehicle) {
	v.t.Helper()
	heard, finished := listener.voiced.Load(), v.count(report.TalkFinished)
	g.Cab().Press(hal.PTT)
	v.card.Prompt()
	listener.until("speech", func() bool { return listener.voiced.Load() >= heard+40 })
	g.Cab().Release(hal.PTT)
	v.await(report.TalkFinished, finished+1)
	listener.awaitLamp(hal.ReceivingLamp, false)
}

// card is a simulated sound card that counts the tries to open it.
type card struct {
	*sim.Audio
	opened atomic.Int32
	wake   func()
}

func (c *card) Open() (hal.AudioStream, error) {
	defer c.wake()
	c.opened.Add(1)
	return c.Audio.Open()
}

// lamp is a simulated lamp whose line can fail.
type lamp struct {
	sim.Lamp
	broken atomic.Pointer[error]
	wake   func()
}

func (l *lamp) Set(on bool) error {
	if err := l.broken.Load(); err != nil {
		return *err
	}
	defer l.wake()
	return l.Lamp.Set(on)
}

// contact is a line that reports what a test sends it, failures included.
type contact chan reading

type reading struct {
	state hal.ButtonState
	err   error
}

func (c contact) Watch(ctx context.Context, report func(hal.ButtonState, error)) {
	for {
		select {
		case r := <-c:
			report(r.state, r.err)
		case <-ctx.Done():
			return
		}
	}
}
