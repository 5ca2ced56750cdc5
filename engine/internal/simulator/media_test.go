package simulator

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/nat"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/amr"
)

// port is a pair of virtual sockets.
type port struct {
	h        *host
	audio    uint16
	stranger func(netip.AddrPort, uint32)
}

func (h *host) openPort(voice func(*datagram), control route.ControlHandler) *port {
	p := &port{h: h, audio: h.nextPort}
	h.nextPort += 4
	h.sockets[p.audio] = voice
	h.sockets[p.audio+2] = func(d *datagram) { control(d.from, d.payload) }
	return p
}

// openPorts counts the host's media ports.
func (h *host) openPorts() int { return len(h.sockets) / 2 }

func (p *port) Numbers() (audio, floor uint16) { return p.audio, p.audio + 2 }

func (p *port) SendControl(to netip.AddrPort, payload []byte) {
	p.h.send(datagram{kind: floorKind, from: p.h.at(p.audio + 2), to: to, payload: payload})
}

func (p *port) Punch(to netip.AddrPort, payload []byte) {
	p.h.send(datagram{kind: voiceKind, from: p.h.at(p.audio), to: to, payload: payload, ssrc: nat.SenderOf(payload)})
}

func (p *port) WatchStrangers(stranger func(netip.AddrPort, uint32)) { p.stranger = stranger }

func (p *port) sendVoice(to netip.AddrPort, talker string, ssrc uint32) {
	p.h.send(datagram{kind: voiceKind, from: p.h.at(p.audio), to: to, talker: talker, ssrc: ssrc})
}

func (p *port) Close() {
	if p.h.sockets[p.audio] == nil {
		p.h.w.t.Errorf("%s closed a port twice", p.h.name)
	}
	delete(p.h.sockets, p.audio)
	delete(p.h.sockets, p.audio+2)
}

// plane forwards voice as the tables say. Package media, which does that on
// real sockets, has its own tests.
type plane struct {
	h *host
	// limit is the most ports; 0 is no limit.
	limit  int
	relays []*relay
}

func (p *plane) Open(control route.ControlHandler) (route.Port, error) {
	if p.limit > 0 && p.h.openPorts() >= p.limit {
		return nil, errors.New("no port is free")
	}
	var opened *port
	opened = p.h.openPort(func(d *datagram) {
		if !slices.ContainsFunc(p.relays, func(r *relay) bool { return r.take(opened, d) }) && opened.stranger != nil {
			opened.stranger(d.from, d.ssrc)
		}
	}, control)
	return opened, nil
}

func (p *plane) NewRelay(observer route.Observer) route.Relay {
	r := &relay{plane: p, observer: observer}
	p.relays = append(p.relays, r)
	return r
}

type relay struct {
	plane    *plane
	observer route.Observer
	table    route.Table
	recorded []*datagram
	closed   bool
}

func (r *relay) take(on *port, d *datagram) (known bool) {
	i := slices.IndexFunc(r.table.Legs, func(l route.Leg) bool { return l.Port == on && l.Remote == d.from })
	if i < 0 || d.talker == "" {
		return i >= 0
	}
	sender := r.table.Legs[i]
	for _, l := range r.table.Legs {
		if sender.Speaks && l.Listens && l.ID != sender.ID {
			l.Port.(*port).sendVoice(l.Remote, d.talker, d.ssrc)
		}
	}
	if sender.Speaks && r.table.Record {
		r.recorded = append(r.recorded, d)
	}
	r.observer.Media(sender.ID, d.ssrc)
	return true
}

func (r *relay) Publish(table route.Table) {
	for _, l := range table.Legs {
		if l.CatchUp && !slices.ContainsFunc(r.table.Legs, func(old route.Leg) bool { return old.ID == l.ID }) {
			recorded := r.recorded
			r.plane.h.clock.Soon(func() {
				for _, d := range recorded {
					l.Port.(*port).sendVoice(l.Remote, d.talker, d.ssrc)
				}
				if !r.closed {
					r.observer.CaughtUp(l.ID)
				}
			})
		}
	}
	if r.table = table; !table.Record {
		r.recorded = nil
	}
}

func (r *relay) Close() {
	r.closed = true
	r.plane.relays = slices.DeleteFunc(r.plane.relays, func(other *relay) bool { return other == r })
}

// ear counts the voice packets that a host has played, by talker.
type ear map[string]int

// voice is a cab's sound card. It speaks one packet in each route.MediaInterval.
type voice struct {
	h     *host
	heard ear

	listening bool
	held      int
	line      *line
	ssrc      uint32
	done      func()
	tick      clock.Timer
	volume    int
}

type line struct {
	*port
	remote netip.AddrPort
	muted  bool
}

func (l *line) Connect(remote netip.AddrPort, _ amr.Format, _ []amr.Format) { l.remote = remote }

func (l *line) SetAudible(audible bool) { l.muted = !audible }

func (v *voice) Open(control route.ControlHandler, media func(uint32)) (route.Line, error) {
	l := new(line)
	l.port = v.h.openPort(func(d *datagram) {
		if d.from == l.remote {
			if !l.muted {
				v.heard[d.talker]++
			}
			media(d.ssrc)
		}
	}, control)
	return l, nil
}

func (v *voice) Hold() {
	v.listening, v.done = true, nil
	v.step(route.MediaInterval)
}

func (v *voice) step(after time.Duration) {
	v.h.clock.Start(&v.tick, after, func() {
		if v.listening {
			v.held++
		}
		if v.line != nil && v.held > 0 {
			v.held--
			v.line.sendVoice(v.line.remote, v.h.name, v.ssrc)
		}
		if done := v.done; done != nil && v.held == 0 {
			v.Discard()
			done()
			return
		}
		v.step(route.MediaInterval)
	})
}

func (v *voice) Transmit(on route.Line, ssrc uint32) { v.line, v.ssrc = on.(*line), ssrc }

func (v *voice) Finish(done func()) {
	v.listening, v.done = false, done
	if v.held == 0 {
		v.step(0)
	}
}

func (v *voice) Discard() {
	v.tick.Stop()
	v.listening, v.held, v.line, v.done = false, 0, nil, nil
}

func (v *voice) Play(tone route.Tone) { v.h.w.log("%s sounds %s", v.h.name, tone) }

func (v *voice) SetVolume(volume int) { v.volume = volume }

func (v *voice) Replay() bool {
	if len(v.heard) > 0 {
		v.h.w.log("%s replays", v.h.name)
	}
	return len(v.heard) > 0
}
