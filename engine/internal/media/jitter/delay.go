package jitter

import (
	"time"

	"edged/engine/internal/media/packet"
	"edged/hal"
)

// The wait before a burst's first frame. The speaker's own phase adds up to a frame.
const (
	minDelay = 10 * time.Millisecond
	maxDelay = 160 * time.Millisecond
)

// delay learns from one burst how long the next should wait: as long as the
// latest packet was late, or half the last wait if that is more.
type delay struct {
	carried time.Duration // from earlier bursts
	peak    time.Duration // the greatest lateness in this one

	// Lateness is measured from the packet that began the talkspurt.
	order     int64
	timestamp uint32
	arrived   time.Duration
}

func (d *delay) observe(h packet.Header, order int64, now time.Duration) {
	spoken := time.Duration(int32(h.Timestamp-d.timestamp)) * time.Second / hal.SampleRate
	late := now - d.arrived - spoken
	// More than a second either way is a break in the timestamps, not jitter.
	if h.Marker || order-d.order > restartStep/2 || late.Abs() > time.Second {
		d.order, d.timestamp, d.arrived = order, h.Timestamp, now
		return
	}
	d.peak = max(d.peak, late)
}

func (d *delay) forNextBurst() time.Duration {
	return min(max(d.peak, d.carried, minDelay), maxDelay)
}

func (d *delay) beginBurst() { d.carried, d.peak = d.forNextBurst()/2, 0 }
