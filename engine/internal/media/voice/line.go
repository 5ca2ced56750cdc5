package voice

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/media/udp"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/amr"
	"edged/hal"
)

// Voice can outrun the answer that says where it will come from. This much is
// kept for Connect, which covers an answer that is sent three times.
const (
	earlyAge     = 2 * time.Second
	earlyPackets = int(earlyAge / hal.FrameDuration)
)

// line is a route.Line.
type line struct {
	*udp.Pair
	voice       *Voice
	muted       atomic.Bool
	closed      atomic.Bool
	ssrc        atomic.Uint32 // for reportMedia
	reportMedia func()        // built once, so that posting it allocates nothing

	out outbound // under the transmitter's lock

	mu         sync.Mutex // for what comes in
	remote     netip.AddrPort
	accepts    []amr.Format
	packet     packet.Packet
	early      []earlyDatagram // oldest first
	nextReport time.Duration

	enteringUntil time.Duration
}

type outbound struct {
	remote  netip.AddrPort // invalid before Connect and after Close
	format  amr.Format
	header  packet.Header // of the last packet
	sent    time.Time     // of the last packet
	buffer  [packet.HeaderSize + 1 + amr.MaxFrameSize]byte
	message [1]udp.Message
}

type earlyDatagram struct {
	from    netip.AddrPort
	arrived time.Duration
	data    []byte
}

func newLine(v *Voice, media func(ssrc uint32)) *line {
	l := &line{voice: v}
	l.out.header = packet.Header{Sequence: uint16(rand.Uint32()), Timestamp: rand.Uint32()}
	l.reportMedia = func() {
		if !l.closed.Load() {
			media(l.ssrc.Load())
		}
	}
	return l
}

// Connect says where voice goes and comes from, and in which formats.
func (l *line) Connect(remote netip.AddrPort, format amr.Format, accepts []amr.Format) {
	if l.closed.Load() {
		return
	}
	remote = udp.Canonical(remote)
	l.voice.transmitter.connect(l, remote, format)

	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.voice.now()
	if !l.remote.IsValid() {
		l.enteringUntil = now + entering
	}
	l.remote, l.accepts = remote, slices.Clone(accepts)
	for _, early := range l.early {
		if now-early.arrived <= earlyAge {
			l.accept(early.from, early.data, early.arrived)
		}
	}
	l.early = nil
}

// SetAudible says whether the line's talkers are mixed into the speaker.
func (l *line) SetAudible(audible bool) { l.muted.Store(!audible) }

// WatchStrangers reports none: a line hears only the server that it was told of.
func (*line) WatchStrangers(func(from netip.AddrPort, ssrc uint32)) {}

// Close frees the port. Speech that has already arrived plays to its end.
func (l *line) Close() {
	l.closed.Store(true)
	l.voice.transmitter.disconnect(l)
	l.Pair.Close()
	l.voice.forget(l)
}

func (l *line) receive(from netip.AddrPort, datagram []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if now := l.voice.now(); l.accept(from, datagram, now) {
		l.keepEarly(from, datagram, now)
	}
}

// accept plays a datagram, or reports that only another Connect could make
// sense of it.
func (l *line) accept(from netip.AddrPort, datagram []byte, arrived time.Duration) (early bool) {
	if from != l.remote {
		return true
	}
	if err := l.packet.Parse(datagram, l.accepts); err != nil {
		return errors.Is(err, packet.ErrPayloadType)
	}
	l.voice.speaker.push(l, &l.packet, arrived)
	if now := l.voice.now(); now >= l.nextReport {
		l.ssrc.Store(l.packet.SSRC)
		if l.voice.config.Post(l.reportMedia) {
			l.nextReport = now + route.MediaInterval
		}
	}
	return false
}

func (l *line) keepEarly(from netip.AddrPort, datagram []byte, now time.Duration) {
	var room []byte
	if len(l.early) == earlyPackets {
		room = l.early[0].data[:0]
		l.early = slices.Delete(l.early, 0, 1)
	}
	l.early = append(l.early, earlyDatagram{from, now, append(room, datagram...)})
}

// send sends one frame. The timestamp of a burst's first takes in the silence
// before it (RFC 3550 5.1).
func (l *line) send(frame *coded, ssrc uint32, first bool, now time.Time) {
	out := &l.out
	frames := time.Duration(1)
	if first && !out.sent.IsZero() {
		frames = max(now.Sub(out.sent).Round(hal.FrameDuration)/hal.FrameDuration, 1)
	}
	out.sent = now
	out.header = packet.Header{
		SSRC: ssrc, Marker: first,
		Sequence: out.header.Sequence + 1, Timestamp: out.header.Timestamp + uint32(frames)*amr.FrameTicks,
	}
	datagram, err := amr.Pack(out.header.Append(out.buffer[:0], out.format.PayloadType), out.format.Packing, frame.bytes())
	if err != nil {
		return // the encoder failed on this frame, which listeners conceal
	}
	out.message[0] = udp.Message{To: out.remote, Payload: datagram}
	l.SendVoice(out.message[:])
}
