package jitter

import (
	"hash/crc32"
	"time"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/wire/amr"
)

const (
	// window is how many packets late one may be and still count as the same stream's.
	window = 128
	// restartStep puts a restarted stream after all of the old one, whatever
	// their sequence numbers.
	restartStep = 1 << 20
	// quiet is the silence after which an old sequence number is a new stream's.
	quiet = 200 * time.Millisecond
)

// sequencer gives each packet an order that neither wraps nor goes back when
// the sender starts its numbers afresh.
type sequencer struct {
	highest int64         // 0 before any packet
	newest  packet.Header // of the highest
	arrived time.Duration // of the highest
	seen    [window]sighting
}

type sighting struct {
	order       int64
	fingerprint uint32
}

func (s *sequencer) place(p *packet.Packet, now time.Duration) (order int64, repeated bool) {
	fingerprint := crc32.ChecksumIEEE(p.Payload()) ^ p.Timestamp
	order = s.highest + int64(int16(p.Sequence-s.newest.Sequence))
	switch {
	case s.highest == 0 || order <= s.highest && !s.belongs(p.Header, sighting{order, fingerprint}, now):
		order = s.highest + restartStep
	case s.seen[order%window].order == order:
		return order, true
	}
	s.seen[order%window] = sighting{order, fingerprint}
	if order > s.highest {
		s.highest, s.newest, s.arrived = order, p.Header, now
	}
	return order, false
}

// belongs reports whether a packet with an old number is a late or repeated one.
func (s *sequencer) belongs(h packet.Header, this sighting, now time.Duration) bool {
	if s.highest-this.order >= window || now-s.arrived > quiet {
		return false
	}
	if seen := s.seen[this.order%window]; seen.order == this.order {
		return seen == this
	}
	if h.Marker && s.highest-this.order > longestGap {
		return false
	}
	return s.newest.Timestamp-h.Timestamp <= window*amr.MaxFrames*amr.FrameTicks
}
