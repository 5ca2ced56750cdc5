package media

import (
	"net/netip"
	"slices"
	"sync/atomic"

	"edged/engine/internal/media/udp"
)

// port is a pair of sockets that feeds relays.
type port struct {
	*udp.Pair
	plane *Plane
	// relays are those whose tables name the port, newest first. There are two
	// while it moves between calls. A change replaces the slice, under plane.mu.
	relays atomic.Pointer[[]*relay]
	// strangers is nil until they are watched.
	strangers atomic.Pointer[strangers]
}

func (p *port) receive(from netip.AddrPort, datagram []byte) {
	for _, r := range *p.relays.Load() {
		if r.receive(source{p, from}, datagram) {
			return
		}
	}
	p.plane.unknownSource.Add(1)
	if s := p.strangers.Load(); s != nil {
		s.note(from, datagram)
	}
}

func (p *port) join(r *relay) {
	p.plane.mu.Lock()
	defer p.plane.mu.Unlock()
	if relays := *p.relays.Load(); !slices.Contains(relays, r) {
		p.relays.Store(new(append([]*relay{r}, relays...)))
	}
}

func (p *port) leave(r *relay) {
	p.plane.mu.Lock()
	defer p.plane.mu.Unlock()
	relays := slices.Clone(*p.relays.Load())
	p.relays.Store(new(slices.DeleteFunc(relays, func(other *relay) bool { return other == r })))
}
