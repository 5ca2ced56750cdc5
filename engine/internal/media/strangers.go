package media

import (
	"net/netip"
	"sync"
	"time"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/route"
)

// In one route.MediaInterval a port reports each sender once, and this many at
// most. One address that varies its SSRC cannot crowd out the others.
const (
	maxStrangers  = 1024
	maxPerAddress = 256
)

type stranger struct {
	from netip.AddrPort
	ssrc uint32
}

// strangers thins out what reaches a port from no leg, and hands it to the loop
// in batches, so that a crowd takes one place in the loop's queue. Its room
// grows with the largest crowd and is then reused.
type strangers struct {
	port    *port
	report  func() // built once, so that posting it allocates nothing
	watcher func(from netip.AddrPort, ssrc uint32)
	spare   []stranger // the loop's, like watcher

	mu      sync.Mutex
	until   time.Duration // when seen and counts are next emptied
	seen    map[stranger]struct{}
	counts  map[netip.AddrPort]int
	waiting []stranger
	posted  bool
}

// WatchStrangers implements route.Port.
func (p *port) WatchStrangers(watcher func(from netip.AddrPort, ssrc uint32)) {
	s := p.strangers.Load()
	if s == nil {
		s = &strangers{port: p, seen: map[stranger]struct{}{}, counts: map[netip.AddrPort]int{}}
		s.report = s.deliver
		p.strangers.Store(s)
	}
	s.watcher = watcher
}

func (s *strangers) note(from netip.AddrPort, datagram []byte) {
	ssrc, ok := packet.Sender(datagram)
	if !ok {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if now := s.port.plane.now(); now >= s.until {
		s.until = now + route.MediaInterval
		clear(s.seen)
		clear(s.counts)
	}
	one := stranger{from, ssrc}
	if _, seen := s.seen[one]; !seen && max(len(s.seen), len(s.waiting)) < maxStrangers && s.counts[from] < maxPerAddress {
		s.seen[one] = struct{}{}
		s.counts[from]++
		s.waiting = append(s.waiting, one)
	}
	if len(s.waiting) > 0 && !s.posted {
		s.posted = s.port.plane.tell(s.report)
	}
}

func (s *strangers) deliver() {
	s.mu.Lock()
	batch := s.waiting
	s.waiting, s.posted = s.spare[:0], false
	s.mu.Unlock()
	for _, one := range batch {
		if s.watcher != nil && !s.port.Closed() {
			s.watcher(one.from, one.ssrc)
		}
	}
	s.spare = batch
}
