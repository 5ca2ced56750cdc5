// Package jitter turns one talker's packets, however they arrive, into one frame
// for each 20 ms of the speaker. It does no I/O and reads no clock.
//
// It would sooner play late than lose a word: when it runs dry it conceals and
// waits, and it makes up the time in pauses and between bursts. The only speech
// that it drops is a packet that comes after a later one has been played.
package jitter

import (
	"slices"
	"time"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/wire/amr"
	"edged/hal"
)

const (
	// capacity is 30 s of frames. The queue grows to it only if it has to.
	capacity      = 1500
	usualCapacity = 64
	// longestGap is the most frames that are made up in a row. It bridges the
	// 160 ms between the packets of DTX.
	longestGap = 10
	// stragglerWait is added to the delay when a burst's first packet is missing.
	stragglerWait = 40 * time.Millisecond
)

// Kind says what to do with a Frame.
type Kind uint8

const (
	// Silence has nothing to decode.
	Silence Kind = iota
	// Filler stands in for a frame that is lost, late, or not sent in a pause.
	Filler
	// Received is a frame of the talker's.
	Received
	// First is the first received frame of a burst: reset the decoder for it.
	First
)

// Frame is a frame in the storage form. An empty one is for the decoder to conceal.
type Frame struct {
	size uint8
	data [amr.MaxFrameSize]byte
}

// Bytes points into f.
func (f *Frame) Bytes() []byte { return f.data[:f.size] }

type entry struct {
	Frame
	order     int64 // of its packet
	arrived   time.Duration
	timestamp uint32
	marker    bool // first in a packet with the marker
	final     bool // last in its packet
}

// Buffer is one talker's jitter buffer. The zero value is ready.
type Buffer struct {
	queue     []entry // in playing order
	sequencer sequencer
	delay     delay

	last    entry // the frame played last; its order is 0 before any
	playing bool
	filled  int  // frames made up since last
	stretch int  // frames to make up, because a packet came too late
	late    bool // the burst that is waiting began before we listened
}

// Reset makes the buffer ready for another talker.
func (b *Buffer) Reset() { *b = Buffer{queue: b.queue[:0]} }

// Expect makes the first burst wait as if packets had been that late before.
func (b *Buffer) Expect(lateness time.Duration) { b.delay.carried = lateness }

// EnterLate says that the next packet is from the middle of a burst. If it is the
// talker's first, there is no first syllable to wait for or to cushion.
func (b *Buffer) EnterLate() { b.late = b.late || b.last.order == 0 && len(b.queue) == 0 }

// Idle reports whether there is nothing to play.
func (b *Buffer) Idle() bool { return !b.playing && len(b.queue) == 0 }

// Push takes a copy of a packet that arrived at now.
func (b *Buffer) Push(p *packet.Packet, now time.Duration) {
	order, repeated := b.sequencer.place(p, now)
	if repeated {
		return
	}
	b.delay.observe(p.Header, order, now)
	if order <= b.last.order {
		if now-b.last.arrived < maxDelay && b.sequencer.highest-order < longestGap {
			b.stretch = 1
		}
		return
	}
	if b.queue == nil {
		b.queue = make([]entry, 0, usualCapacity)
	}
	frames := p.Speech.Frames()
	b.queue = slices.Delete(b.queue, 0, max(len(b.queue)+frames-capacity, 0))
	at := len(b.queue)
	for at > 0 && b.queue[at-1].order > order {
		at--
	}
	for i := range frames {
		b.queue = slices.Insert(b.queue, at+i, entry{
			order: order, arrived: now, timestamp: p.Timestamp + uint32(i)*amr.FrameTicks,
			marker: p.Marker && i == 0, final: i == frames-1,
		})
		e := &b.queue[at+i]
		e.size = uint8(len(p.Speech.AppendFrame(e.data[:0], i)))
	}
}

// Pull returns the next 20 ms.
func (b *Buffer) Pull(now time.Duration) (Frame, Kind) {
	for len(b.queue) > 0 && b.redundant(&b.queue[0]) {
		b.queue = slices.Delete(b.queue, 0, 1)
	}
	if len(b.queue) == 0 {
		b.playing = b.playing && b.filled < longestGap
		return b.fill()
	}
	head := &b.queue[0]
	first := b.startsBurst(head)
	if first || !b.playing || b.gap(head) > longestGap {
		if b.playing = now >= b.startTime(head, first); !b.playing {
			return Frame{}, Silence
		}
	} else if b.filled < b.fillersBefore(head, now) {
		return b.fill()
	}
	b.last, b.filled, b.stretch, b.late = *head, 0, 0, false
	b.queue = slices.Delete(b.queue, 0, 1)
	if first {
		b.delay.beginBurst()
		return b.last.Frame, First
	}
	return b.last.Frame, Received
}

func (b *Buffer) fill() (Frame, Kind) {
	if !b.playing {
		return Frame{}, Silence
	}
	b.filled++
	if b.pausing() {
		return Frame{size: 1, data: [amr.MaxFrameSize]byte{amr.NoData.Header()}}, Filler
	}
	return Frame{}, Filler
}

// pausing reports whether the talker is in DTX.
func (b *Buffer) pausing() bool {
	kind := amr.TypeOf(b.last.data[0])
	return kind == amr.SID || kind == amr.NoData
}

// gap is the number of frames that the timestamps put between last and e.
func (b *Buffer) gap(e *entry) int {
	return int(int32(e.timestamp-b.last.timestamp-amr.FrameTicks) / amr.FrameTicks)
}

// follows reports whether no packet is missing between last and e.
func (b *Buffer) follows(e *entry) bool { return e.order-b.last.order <= 1 }

func (b *Buffer) restarted(e *entry) bool { return e.order-b.last.order > restartStep/2 }

// redundant reports whether e repeats a frame of an earlier packet (RFC 4867 3.7.1).
func (b *Buffer) redundant(e *entry) bool {
	return !e.final && !b.restarted(e) && b.gap(e) < 0 && b.gap(e) >= -amr.MaxFrames
}

// startsBurst tells a new press from the end of a pause in DTX, which has the
// marker too. A silence of a second needs no marker: that packet may be lost.
func (b *Buffer) startsBurst(e *entry) bool {
	gap := b.gap(e)
	switch {
	case b.restarted(e):
		return true
	case !e.marker:
		return max(gap, -gap) > int(time.Second/hal.FrameDuration)
	case b.pausing():
		return gap < 0 || gap > longestGap
	}
	return gap != 0 || !b.playing
}

func (b *Buffer) startTime(e *entry, first bool) time.Duration {
	switch {
	case b.late && !e.marker:
		return e.arrived
	case !first:
		return e.arrived + minDelay // the break has cost time enough
	case !e.marker && !b.follows(e):
		return e.arrived + b.delay.forNextBurst() + stragglerWait
	}
	return e.arrived + b.delay.forNextBurst()
}

// fillersBefore is the number of frames to make up between last and e. Playing
// that has fallen behind takes one frame from each pause.
func (b *Buffer) fillersBefore(e *entry, now time.Duration) int {
	gap := max(b.gap(e), 0)
	if gap > 0 && b.pausing() && b.follows(e) && now-e.arrived >= b.delay.forNextBurst() {
		return gap - 1
	}
	return gap + b.stretch
}
