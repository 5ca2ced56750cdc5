// Package media is a gateway's voice path: it relays each packet to a call's
// listeners as the tables of package route say, without troubling the loop and
// without allocating. It never decodes speech. A client's end is package voice.
package media

import (
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"edged/engine/internal/media/udp"
	"edged/engine/internal/route"
	"edged/engine/settings"
)

// Config sets up a Plane.
type Config struct {
	Settings settings.Media
	// Address is where ports are bound. The zero value means every address, of
	// both families where the system has IPv6.
	Address netip.Addr
	// Post hands a function to the loop without blocking, and returns false if
	// the loop's queue is full.
	Post func(func()) bool
}

// Counters are totals since the Plane began.
type Counters struct {
	// Relayed counts packets taken from a leg that may speak, and Delivered the
	// copies that were sent to listeners.
	Relayed, Delivered uint64
	// DroppedMalformed counts what a leg sent that was not voice in an agreed format.
	DroppedMalformed uint64
	// DroppedUnknownSource counts what reached a voice socket from no leg.
	DroppedUnknownSource uint64
	// DroppedNoFloor counts voice from a leg that may not speak.
	DroppedNoFloor uint64
	// DroppedControl counts floor control datagrams that were of no use, and
	// datagrams and reports for which the loop had no room.
	DroppedControl uint64
}

// Plane is a route.Plane.
type Plane struct {
	binder     *udp.Binder
	post       func(func()) bool
	began      time.Time
	recordings recordingPool

	relayed, delivered                         atomic.Uint64
	malformed, unknownSource, noFloor, control atomic.Uint64

	mu     sync.Mutex
	relays map[*relay]struct{}
}

// NewPlane returns a plane with no port open.
func NewPlane(config Config) *Plane {
	return &Plane{
		binder:     udp.NewBinder(config.Settings, config.Address),
		post:       config.Post,
		began:      time.Now(),
		recordings: recordingPool{length: config.Settings.SpeechBuffer},
		relays:     map[*relay]struct{}{},
	}
}

// Open binds a port for use in this plane's relays.
func (p *Plane) Open(control route.ControlHandler) (route.Port, error) {
	port := &port{plane: p}
	port.relays.Store(new([]*relay))
	var err error
	if port.Pair, err = p.Bind(port.receive, control, p.post); err != nil {
		return nil, err
	}
	return port, nil
}

// Bind takes a port from the plane's range for a client, which handles the
// voice itself and may have a loop of its own.
func (p *Plane) Bind(voice func(from netip.AddrPort, datagram []byte), control route.ControlHandler, post func(func()) bool) (*udp.Pair, error) {
	return p.binder.Bind(udp.Handlers{Voice: voice, Control: control, Post: post, Dropped: &p.control})
}

// NewGuard implements route.Guards.
func (p *Plane) NewGuard(spent func()) route.Guard { return p.binder.NewGuard(spent, p.post) }

// NewRelay starts a call's relay, with an empty table.
func (p *Plane) NewRelay(observer route.Observer) route.Relay {
	r := &relay{plane: p, observer: observer}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.relays[r] = struct{}{}
	return r
}

// Counters may be called from any goroutine.
func (p *Plane) Counters() Counters {
	return Counters{
		Relayed: p.relayed.Load(), Delivered: p.delivered.Load(),
		DroppedMalformed: p.malformed.Load(), DroppedUnknownSource: p.unknownSource.Load(),
		DroppedNoFloor: p.noFloor.Load(), DroppedControl: p.control.Load(),
	}
}

// OpenPorts counts the ports in use, those from Bind included. It may be called
// from any goroutine.
func (p *Plane) OpenPorts() int { return p.binder.Open() }

// Close closes every relay and port, and waits for their goroutines.
func (p *Plane) Close() {
	p.mu.Lock()
	relays := slices.Collect(maps.Keys(p.relays))
	p.mu.Unlock()
	for _, r := range relays {
		r.Close()
	}
	p.binder.Close()
}

func (p *Plane) forget(r *relay) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.relays, r)
}

func (p *Plane) now() time.Duration { return time.Since(p.began) }

// tell posts a report, and counts it if the loop has no room.
func (p *Plane) tell(report func()) bool {
	posted := p.post(report)
	if !posted {
		p.control.Add(1)
	}
	return posted
}
