// Package phone is the voice path of a plain SIP phone: RTP in its own codec on
// one side, and a client's lines on the other. Packets pass as they come, since
// the phone and the group's members have jitter buffers of their own. Nothing
// here allocates for a frame.
package phone

import (
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"edged/engine/internal/media"
	"edged/engine/internal/media/detect"
	"edged/engine/internal/media/packet"
	"edged/engine/internal/media/udp"
	"edged/engine/internal/nat"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/amr"
	"edged/engine/internal/wire/sdp"
	"edged/engine/settings"
	"edged/hal"
)

// Config sets up a Phone.
type Config struct {
	Converter *Converter
	// Outside gives the port that the phone sends to, and Inside the lines' ports.
	Outside, Inside *media.Plane
	// Post hands a function to the client's loop, and returns false if it has no room.
	Post func(func()) bool

	Settings settings.Phone
	// PTT and Dialled tell of the keypad and of speech. They must not block. The
	// loop calls Pressed once the client has taken a press.
	PTT     func(down bool)
	Dialled func(digit byte)
}

// Phone is a route.Voice.
type Phone struct {
	config  Config
	began   time.Time
	port    *udp.Pair
	stop    chan struct{}
	ticking sync.WaitGroup

	mu     sync.Mutex
	terms  sdp.PhoneTerms
	onHold bool
	latch  nat.Latch
	coders coders
	ear    ear
	mouth  mouth
}

// Open binds the phone's port.
func Open(config Config) (*Phone, error) {
	encoder, err := config.Converter.codec.NewEncoder()
	if err != nil {
		return nil, err
	}
	p := &Phone{config: config, began: time.Now(), stop: make(chan struct{})}
	p.ear.header = packet.Header{SSRC: rand.Uint32(), Sequence: uint16(rand.Uint32()), Timestamp: rand.Uint32()}
	p.mouth.encoder, p.mouth.sound = encoder, make([]int16, 0, hal.FrameSamples+hal.MaxPhoneSamples)
	ignore := func(netip.AddrPort, []byte) bool { return false }
	if p.port, err = config.Outside.Bind(p.receive, ignore, config.Post); err != nil {
		encoder.Close()
		return nil, err
	}
	config.Converter.enlist(p)
	p.ticking.Go(p.keepTime)
	return p, nil
}

// Close frees the port. The lines go with the inside plane, which is closed first.
func (p *Phone) Close() {
	p.config.Converter.dismiss(p)
	close(p.stop)
	p.ticking.Wait()
	p.port.Close()
	p.mouth.encoder.Close()
	p.coders.close()
}

// Port is where the phone sends its voice.
func (p *Phone) Port() uint16 {
	audio, _ := p.port.Numbers()
	return audio
}

// Connect takes the phone's description. Behind a NAT its voice is followed, but
// only to the host that its signalling came from.
func (p *Phone) Connect(terms sdp.PhoneTerms, source signal.Target) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if terms.Audio = udp.Canonical(terms.Audio); terms.Audio != p.terms.Audio {
		p.latch = nat.NewLatch(rand.Uint32()|1, source)
		p.latch.Describe(&sdp.Terms{Audio: terms.Audio})
	}
	// A phone holds a call by no longer listening, and may then play music to it.
	p.onHold = !terms.Sends || !terms.Receives && (p.onHold || p.terms.Receives)
	if p.terms = terms; p.onHold {
		p.letGo()
	}
}

// Tune takes new settings.
func (p *Phone) Tune(s settings.Phone) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if s.PTT != p.config.Settings.PTT {
		p.letGo() // what pressed can no longer release
	}
	p.config.Settings = s
}

func (p *Phone) letGo() {
	p.mouth.voice, p.mouth.speaking, p.mouth.pressing = detect.Voice{}, false, false
	p.config.PTT(false)
}

func (p *Phone) now() time.Duration { return time.Since(p.began) }

// keepTime does what no packet prompts: tones, held speech and the end of a silence.
func (p *Phone) keepTime() {
	ticker := time.NewTicker(hal.FrameDuration)
	defer ticker.Stop()
	for {
		select {
		case <-p.stop:
			return
		case <-ticker.C:
			p.mu.Lock()
			now := p.now()
			p.soundTones(now)
			p.followVoice(now)
			p.sendHeld(now, nil)
			p.mu.Unlock()
		}
	}
}

// line is a route.Line. Its phone's lock guards it.
type line struct {
	*udp.Pair
	phone   *Phone
	remote  netip.AddrPort // invalid before Connect and after Close
	format  amr.Format
	accepts []amr.Format
	muted   bool

	packet      packet.Packet
	ssrc        atomic.Uint32 // for reportMedia
	reportMedia func()
	nextReport  time.Duration

	header packet.Header // of the last packet sent
	sent   time.Duration
}

// Open binds a line.
func (p *Phone) Open(control route.ControlHandler, media func(ssrc uint32)) (route.Line, error) {
	l := &line{phone: p, header: packet.Header{Sequence: uint16(rand.Uint32()), Timestamp: rand.Uint32()}}
	l.reportMedia = func() {
		if !l.Closed() {
			media(l.ssrc.Load())
		}
	}
	var err error
	if l.Pair, err = p.config.Inside.Bind(l.receive, control, p.config.Post); err != nil {
		return nil, err
	}
	return l, nil
}

func (l *line) Connect(remote netip.AddrPort, format amr.Format, accepts []amr.Format) {
	l.phone.mu.Lock()
	defer l.phone.mu.Unlock()
	l.remote, l.format, l.accepts = udp.Canonical(remote), format, accepts
}

func (l *line) SetAudible(audible bool) {
	l.phone.mu.Lock()
	defer l.phone.mu.Unlock()
	l.muted = !audible
}

func (*line) WatchStrangers(func(from netip.AddrPort, ssrc uint32)) {}

func (l *line) Close() {
	l.Connect(netip.AddrPort{}, amr.Format{}, nil)
	l.Pair.Close()
}

func (l *line) receive(from netip.AddrPort, datagram []byte) {
	p := l.phone
	p.mu.Lock()
	defer p.mu.Unlock()
	if from != l.remote || l.packet.Parse(datagram, l.accepts) != nil {
		return
	}
	now := p.now()
	if !l.muted {
		p.hear(talker{from, l.packet.SSRC}, &l.packet, now)
	}
	if now >= l.nextReport {
		l.ssrc.Store(l.packet.SSRC)
		if p.config.Post(l.reportMedia) {
			l.nextReport = now + route.MediaInterval
		}
	}
}

// SetVolume leaves that to the phone.
func (*Phone) SetVolume(int) {}

// Replay has nothing: a phone has no key for it.
func (*Phone) Replay() bool { return false }
