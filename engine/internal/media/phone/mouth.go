package phone

import (
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtp"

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

const (
	// maxHeld is the speech that can wait for the floor. Beyond it the oldest goes.
	maxHeld = int(30 * time.Second / hal.FrameDuration)
	// headStart is the backlog that goes out at once.
	headStart = 3 * hal.FrameDuration
	// reordering is how far back a packet is taken for late, and not for a new start.
	reordering = 50
	// echoTime is how long after a sound a speakerphone may still return it.
	echoTime = 200 * time.Millisecond
)

// spoken is 20 ms from the phone. payload is empty if its packets have another length.
type spoken struct {
	sound   hal.Frame
	codec   hal.PhoneCodec
	payload payload
}

// event is one press of a key, which RFC 4733 sends many times.
type event struct {
	timestamp uint32
	digit     byte
}

// mouth is what comes from the phone.
type mouth struct {
	packet   rtp.Packet
	ssrc     uint32
	sequence uint16
	event    event
	sound    []int16 // less than a frame, between packets

	voice    detect.Voice
	speaking bool
	recent   [detect.PreRoll]spoken // a ring, of what came before speech was detected
	heard    int

	// pressing keeps speech until the client has taken the press, and holding after.
	pressing, holding bool
	held              []spoken
	first             int // in held
	done              func()
	serial            int // of done

	line    *line // nil until Transmit
	talker  uint32
	started bool
	due     time.Duration
	encoder hal.Encoder
	speech  [hal.MaxCodedFrame]byte
	buffer  [packet.HeaderSize + 1 + amr.MaxFrameSize]byte
	message [1]udp.Message
}

func (p *Phone) receive(from netip.AddrPort, datagram []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	m, in := &p.mouth, &p.mouth.packet
	if len(p.terms.Formats) == 0 || in.Unmarshal(datagram) != nil || in.Version != 2 {
		return
	}
	// A quiet phone may send only comfort noise or empty packets to open its NAT.
	if p.latch.Follow(nat.Voice, from, in.SSRC); from != p.latch.Address(nat.Voice) || len(in.Payload) == 0 {
		return
	}
	format := slices.IndexFunc(p.terms.Formats, func(f sdp.PhoneFormat) bool { return f.PayloadType == in.PayloadType })
	isEvent := slices.ContainsFunc(p.terms.Events, func(f sdp.EventFormat) bool { return f.PayloadType == in.PayloadType })
	if format < 0 && !isEvent {
		return
	}
	if behind := m.sequence - in.SequenceNumber; in.SSRC == m.ssrc && behind < reordering {
		return
	}
	m.ssrc, m.sequence = in.SSRC, in.SequenceNumber
	if !isEvent {
		p.takeSpeech(p.terms.Formats[format].Codec, in.Payload)
	} else if number := int(in.Payload[0]); number < len(signal.Digits) && m.event != (event{in.Timestamp, signal.Digits[number]}) {
		m.event = event{in.Timestamp, signal.Digits[number]}
		p.dial(m.event.digit)
	}
}

// Dial takes a digit that came by signalling.
func (p *Phone) Dial(digit byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.dial(digit)
}

func (p *Phone) dial(digit byte) {
	if p.config.Settings.PTT == settings.ByKeypad && (digit == '*' || digit == '#') {
		p.mouth.pressing = digit == '*'
		p.config.PTT(digit == '*')
	}
	p.config.Dialled(digit)
}

func (p *Phone) takeSpeech(codec hal.PhoneCodec, data []byte) {
	m, now := &p.mouth, p.now()
	coder := p.coders.of(codec, p.config.Converter.telephony)
	if coder == nil || p.onHold {
		return
	}
	aligned := len(m.sound) == 0
	m.sound = coder.Decode(m.sound, data)
	whole := aligned && len(m.sound) == hal.FrameSamples && len(data) <= hal.MaxPhonePayload
	var live []byte
	for len(m.sound) >= hal.FrameSamples {
		frame := &m.recent[m.heard%len(m.recent)]
		m.heard++
		frame.sound, frame.codec, frame.payload.size = hal.Frame(m.sound), codec, 0
		m.sound = slices.Delete(m.sound, 0, hal.FrameSamples)
		if whole {
			frame.payload.set(data)
		}
		if m.pressing || m.holding {
			if m.keep(frame); whole {
				live = data
			}
		}
		if p.config.Settings.PTT == settings.ByVoice && (m.speaking || p.ear.soundUntil == 0 || now >= p.ear.soundUntil+echoTime) {
			m.voice.Hears(&frame.sound, now, p.config.Settings.Voice)
			p.followVoice(now)
		}
	}
	p.sendHeld(now, live)
}

func (p *Phone) followVoice(now time.Duration) {
	m := &p.mouth
	if m.voice.Speaking(now) == m.speaking {
		return
	}
	if m.speaking = !m.speaking; m.speaking && !m.holding {
		for i := max(m.heard-len(m.recent), 0); i < m.heard; i++ {
			m.keep(&m.recent[i%len(m.recent)])
		}
	}
	m.pressing = m.speaking
	p.config.PTT(m.speaking)
}

func (m *mouth) keep(frame *spoken) {
	if len(m.held)-m.first == maxHeld {
		m.first++
	}
	if m.first > len(m.held)/2 {
		m.held, m.first = m.held[:copy(m.held, m.held[m.first:])], 0
	}
	m.held = append(m.held, *frame)
}

func (p *Phone) change(alter func(*mouth)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	alter(&p.mouth)
}

// Pressed says that the client has taken a press. If it did not Hold, what was
// said since is not wanted.
func (p *Phone) Pressed() {
	p.change(func(m *mouth) {
		if m.pressing = false; !m.holding && m.done == nil {
			m.held, m.first = m.held[:0], 0
		}
	})
}

// Hold starts to keep what the phone sends.
func (p *Phone) Hold() {
	p.change(func(m *mouth) {
		m.holding, m.done = true, nil
		m.serial++
	})
}

// Transmit sends the held speech at pace, and live speech behind it.
func (p *Phone) Transmit(on route.Line, ssrc uint32) {
	p.change(func(m *mouth) { m.line, m.talker, m.started = on.(*line), ssrc, false })
}

// Finish adds the silence that pushes the last sound out of the codec.
func (p *Phone) Finish(done func()) {
	p.change(func(m *mouth) {
		if m.holding && (m.started || len(m.held) > 0) {
			m.keep(&spoken{})
		}
		m.holding, m.done = false, done
	})
}

// Discard stops at once and forgets all held speech.
func (p *Phone) Discard() {
	p.change(func(m *mouth) {
		m.holding, m.done, m.line, m.started = false, nil, nil, false
		m.serial++
		if !m.pressing {
			m.held, m.first = nil, 0
		}
		m.encoder.Reset()
	})
}

// sendHeld sends what is due. live, unless nil, is the last held frame's payload in
// the buffer that it came in.
func (p *Phone) sendHeld(now time.Duration, live []byte) {
	m := &p.mouth
	for m.first < len(m.held) && m.line != nil && m.line.remote.IsValid() && now >= m.due {
		m.due = max(m.due, now-headStart) + hal.FrameDuration
		frame := &m.held[m.first]
		if m.first++; m.first == len(m.held) && live != nil {
			p.sendFrame(frame, live, now)
		} else {
			p.sendFrame(frame, frame.payload.bytes(), now)
		}
	}
	// The floor is released a frame after the last packet, so as not to overtake it.
	if done, serial := m.done, m.serial; done != nil && m.first == len(m.held) && now >= m.due {
		if p.config.Post(func() { p.complete(serial, done) }) {
			m.done = nil
		}
	}
}

// complete runs on the loop, where a Hold or Discard may have come first.
func (p *Phone) complete(serial int, done func()) {
	var current bool
	if p.change(func(m *mouth) { current = m.serial == serial }); current {
		done()
	}
}

func (p *Phone) sendFrame(frame *spoken, payload []byte, now time.Duration) {
	m, l := &p.mouth, p.mouth.line
	frames, pause := uint32(1), now-l.sent
	if l.header.Marker = !m.started; l.header.Marker {
		frames = uint32(max(pause/hal.FrameDuration, 1))
	}
	m.started, l.sent, l.header.SSRC = true, now, m.talker
	l.header.Sequence++
	l.header.Timestamp += frames * amr.FrameTicks
	speech := m.speech[:m.encoder.Encode(m.speech[:], &frame.sound, l.format.BestMode())]
	datagram, err := amr.Pack(l.header.Append(m.buffer[:0], l.format.PayloadType), l.format.Packing, speech)
	if err != nil {
		return // the encoder failed on this frame, which listeners conceal
	}
	from := talker{l.remote, m.talker}
	for _, listener := range p.config.Converter.supply(from, l.header.Timestamp, speech, frame) {
		listener.overhear(from, l.header.Timestamp, frame.codec, payload)
	}
	m.message[0] = udp.Message{To: l.remote, Payload: datagram}
	l.SendVoice(m.message[:])
}
