package media

import (
	"errors"
	"sync"
	"time"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/media/udp"
	"edged/engine/internal/route"
)

// relay is a route.Relay. Its lock is held for one packet at a time, which is
// what lets Publish take effect before it returns.
type relay struct {
	plane    *Plane
	observer route.Observer

	mu        sync.Mutex
	table     table
	packet    packet.Packet
	scratch   [packet.MaxSize]byte // a repacked payload, or a recorded packet
	recording *recording           // nil unless it is needed
	behind    []*leg               // legs that are catching up, or have yet to say that they have
	pacer     *time.Timer
	closed    bool
}

// Publish replaces the table.
func (r *relay) Publish(published route.Table) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		r.replace(published)
	}
}

// Close frees the recording and leaves the ports open.
func (r *relay) Close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	r.replace(route.Table{})
	r.plane.forget(r)
}

func (r *relay) replace(published route.Table) {
	now, old := r.plane.now(), r.table
	r.table = newTable(published)
	for _, row := range published.Legs {
		l := old.legs[row.ID]
		if l == nil {
			l = r.newLeg(row, now)
		}
		r.table.add(l, row)
	}
	for id, l := range old.legs {
		l.gone.Store(r.table.legs[id] == nil)
	}
	for _, o := range r.table.outlets {
		o.port.join(r)
	}
	for _, o := range old.outlets {
		if !r.table.uses(o.port) {
			o.port.leave(r)
		}
	}
	if published.Record && r.recording == nil {
		r.recording = r.plane.recordings.take()
	}
	r.catchUp(now)
}

func (r *relay) newLeg(row route.Leg, now time.Duration) *leg {
	l, id := &leg{}, row.ID
	l.reportMedia = func() {
		if !l.gone.Load() {
			r.observer.Media(id, l.ssrc.Load())
		}
	}
	if row.CatchUp {
		r.behind = append(r.behind, l)
		if r.recording != nil {
			l.playhead = r.recording.rewind(id, now)
		}
	}
	return l
}

// receive handles a datagram if it comes from one of the relay's legs.
func (r *relay) receive(from source, datagram []byte) (known bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	sender := r.table.legAt(from)
	if sender == nil {
		return false
	}
	if err := r.packet.Parse(datagram, sender.Accepts); err != nil {
		if !errors.Is(err, packet.ErrRTCP) {
			r.plane.malformed.Add(1)
		}
		return true
	}
	now := r.plane.now()
	if sender.Speaks {
		r.plane.relayed.Add(1)
		r.convert(datagram)
		r.fanOut(sender)
		if r.recording != nil {
			sender.spokenUntil = r.recording.add(&r.packet, sender.ID, max(now, sender.spokenUntil))
		}
	} else {
		r.plane.noFloor.Add(1)
	}
	if now >= sender.nextReport {
		sender.ssrc.Store(r.packet.SSRC)
		if r.plane.tell(sender.reportMedia) {
			sender.nextReport = now + route.MediaInterval
		}
	}
	return true
}

// convert gives each class its form of the packet. CSRCs, extensions and
// padding are left out, since no listener has agreed to them.
func (r *relay) convert(datagram []byte) {
	in := &r.packet
	bare := len(datagram) == packet.HeaderSize+len(in.Payload())
	var repacked []byte
	for _, c := range r.table.classes {
		payload := in.Payload()
		if c.packing != in.Format.Packing {
			if repacked == nil {
				repacked = in.Speech.Append(r.scratch[:0], c.packing)
			}
			payload = repacked
		} else if bare && c.payloadType == in.Format.PayloadType {
			c.message = udp.Message{Payload: datagram}
			continue
		}
		c.message = udp.Message{Header: in.Append(c.header[:0], c.payloadType), Payload: payload}
	}
}

func (r *relay) fanOut(sender *leg) {
	for _, o := range r.table.outlets {
		messages := r.table.messages
		for _, l := range o.listeners {
			if l != sender && l.playhead == nil {
				message := l.class.message
				message.To = l.Remote
				messages = append(messages, message)
			}
		}
		r.plane.delivered.Add(uint64(o.port.SendVoice(messages)))
	}
}
