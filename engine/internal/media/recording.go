package media

import (
	"slices"
	"sync"
	"time"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/amr"
	"edged/hal"
)

const (
	// headroom is the frames that a ring holds beyond its length, so that live
	// speech does not overwrite a leg that began at the very oldest.
	headroom = 100
	// fewFrames is a backlog that any jitter buffer takes at once.
	fewFrames = 4
	// longestPause is kept as it was spoken. DTX leaves 160 ms between packets.
	longestPause = 200 * time.Millisecond
	// breath replaces a longer silence, so that two bursts do not run together.
	breath = 60 * time.Millisecond

	// maxRecordings is one for each call of the default port range, and
	// spareRecordings of them are kept when no call needs them.
	maxRecordings   = 256
	spareRecordings = 4
	// maxRecordingLength keeps a ring's size sane whatever the settings say.
	maxRecordingLength = 5 * time.Minute
)

// slot is one recorded frame. The first of a packet describes the packet.
type slot struct {
	spoken time.Duration
	header packet.Header
	talker route.LegID
	frames uint8 // in the packet; 0 in all its slots but the first
	size   uint8
	coded  [amr.MaxFrameSize]byte
}

// recording is a ring of a call's latest speech. A position counts frames since
// the recording began. It does no I/O and reads no clock.
type recording struct {
	slots  []slot
	end    int64
	latest time.Duration // when the newest packet was spoken
}

func newRecording(length time.Duration) *recording {
	return &recording{slots: make([]slot, min(length, maxRecordingLength)/hal.FrameDuration+headroom)}
}

func (r *recording) at(position int64) *slot { return &r.slots[position%int64(len(r.slots))] }

// add records a packet and returns when its speech ends. Passing that as the
// least time of the talker's next packet spreads out a clump.
func (r *recording) add(p *packet.Packet, talker route.LegID, spoken time.Duration) time.Duration {
	r.latest = max(r.latest, spoken)
	frames := p.Speech.Frames()
	for i := range frames {
		s := r.at(r.end)
		*s = slot{spoken: r.latest, header: p.Header, talker: talker}
		s.size = uint8(len(p.Speech.AppendFrame(s.coded[:0], i)))
		if i == 0 {
			s.frames = uint8(frames)
		}
		r.end++
	}
	return r.latest + time.Duration(frames)*hal.FrameDuration
}

// rewind starts a listener at the oldest speech.
func (r *recording) rewind(listener route.LegID, now time.Duration) *playhead {
	length := int64(len(r.slots) - headroom)
	return &playhead{recording: r, listener: listener, position: max(r.end-length, 0), due: now}
}

// playhead is one listener's place in a recording.
type playhead struct {
	recording *recording
	listener  route.LegID
	position  int64
	due       time.Duration // of the packet at position
}

// next appends the next packet to dst if it is due, and returns nil if not. more
// is false once nothing is left.
func (p *playhead) next(dst []byte, format amr.Format, now time.Duration) (datagram []byte, more bool) {
	r := p.recording
	if !p.seek() {
		return nil, false
	}
	if now < p.due && r.end-p.position > fewFrames {
		return nil, true
	}
	first := r.at(p.position)
	var frames [amr.MaxFrames][]byte
	for i := range first.frames {
		s := r.at(p.position)
		frames[i] = s.coded[:s.size]
		p.position++
	}
	if p.seek() {
		gap, length := r.at(p.position).spoken-first.spoken, time.Duration(first.frames)*hal.FrameDuration
		if gap > length+longestPause {
			gap = length + breath
		}
		p.due += gap
	}
	// The frames came from a payload that parsed, so they pack.
	datagram, _ = amr.Pack(first.header.Append(dst, format.PayloadType), format.Packing, frames[:first.frames]...)
	return datagram, true
}

// seek moves to the next whole packet of another talker, if there is one.
func (p *playhead) seek() bool {
	r := p.recording
	for p.position = max(p.position, r.end-int64(len(r.slots))); p.position < r.end; p.position++ {
		if s := r.at(p.position); s.frames > 0 && s.talker != p.listener {
			return true
		}
	}
	return false
}

// recordingPool lends rings to relays.
type recordingPool struct {
	length time.Duration

	mu    sync.Mutex
	spare []*recording
	lent  int
}

// take returns nil if the settings keep no speech, or all rings are lent.
func (p *recordingPool) take() *recording {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.length <= 0 || p.lent == maxRecordings {
		return nil
	}
	p.lent++
	if len(p.spare) == 0 {
		return newRecording(p.length)
	}
	last := len(p.spare) - 1
	r := p.spare[last]
	p.spare = slices.Delete(p.spare, last, last+1)
	return r
}

func (p *recordingPool) give(r *recording) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.lent--
	if len(p.spare) < spareRecordings {
		*r = recording{slots: r.slots}
		p.spare = append(p.spare, r)
	}
}
