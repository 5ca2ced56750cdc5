package phone

import (
	"math"
	"time"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/media/tone"
	"edged/engine/internal/media/udp"
	"edged/engine/internal/nat"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/amr"
	"edged/hal"
)

const (
	// speechPause is the silence after which a talker gives way to another, and
	// tones no longer wait for speech to be mixed with.
	speechPause = 200 * time.Millisecond
	// keepAlive is the longest that a phone is sent nothing, lest it hang up.
	keepAlive = time.Second
	// The gains of a tone in the ear, by itself and under speech.
	toneAlone, toneUnderSpeech = 0.5, 0.15
)

// ear is what goes to the phone.
type ear struct {
	// The phone hears one talker: the latest to start. displaced is the one before.
	talker, displaced talker
	// These are the talker's timestamps: of the last frame sent, and the last that
	// the relay passed.
	timestamp, relayed uint32
	// speechUntil and soundUntil are a pause after the last speech, and the last
	// speech or tone.
	speechUntil, soundUntil time.Duration

	tones       tone.Player
	toneDue     bool
	seam        seam
	sound, tone hal.Frame
	speech      [amr.MaxFrameSize]byte
	payload     payload

	header  packet.Header // of the last packet
	sent    time.Duration
	buffer  [packet.HeaderSize]byte
	message [1]udp.Message
}

// Play sounds a tone.
func (p *Phone) Play(t route.Tone) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.ear.tones.Play(t)
	p.ear.toneDue = true
}

func (p *Phone) hear(from talker, speech *packet.Packet, now time.Duration) {
	e := &p.ear
	ongoing := now < e.speechUntil
	switch {
	case !p.terms.Receives, ongoing && from == e.displaced:
		return
	case !ongoing:
		e.talker, e.displaced = from, talker{}
	case from != e.talker:
		e.talker, e.displaced, ongoing = from, e.talker, false
	}
	for i := range speech.Speech.Frames() {
		timestamp, frames := speech.Timestamp+uint32(i)*amr.FrameTicks, 0
		e.relayed = timestamp
		if gap := int32(timestamp - e.timestamp); ongoing && gap > -burstGap && gap <= burstGap {
			if frames = int(gap / amr.FrameTicks); frames <= 0 {
				continue // it is late, repeated or overheard
			}
		}
		e.advance(timestamp, now)
		ongoing = true
		if p.convert(speech.Speech.AppendFrame(e.speech[:0], i), frames > 0) {
			p.send(e.payload.bytes(), frames, now)
		}
	}
}

func (e *ear) advance(timestamp uint32, now time.Duration) {
	e.timestamp, e.speechUntil, e.soundUntil = timestamp, now+speechPause, now+speechPause
}

// overhear sends a phone's frame on from the buffer that it came in, if this phone
// has its codec and the relay has passed it the frame before. So the relay still
// decides who hears whom, a frame late. Any frame that does not go this way comes
// from the relay, which is why the talker, who holds its own lock, need not wait.
func (p *Phone) overhear(from talker, timestamp uint32, codec hal.PhoneCodec, payload []byte) {
	if !p.mu.TryLock() {
		return
	}
	defer p.mu.Unlock()
	e, now, before := &p.ear, p.now(), timestamp-amr.FrameTicks
	if from == e.talker && now < e.speechUntil && e.timestamp == before && e.relayed == before &&
		p.terms.Receives && p.codec() == codec && e.seam.shared && !e.toneDue {
		e.advance(timestamp, now)
		e.seam.timestamp = timestamp
		p.send(payload, 1, now)
	}
}

func (p *Phone) codec() hal.PhoneCodec { return p.terms.Formats[0].Codec }

// convert makes the payload of the talker's latest frame.
func (p *Phone) convert(speech []byte, follows bool) bool {
	e, c := &p.ear, p.config.Converter
	afterSilence, made := c.convert(e.talker, e.timestamp, speech, p.codec(), &e.payload)
	if !made {
		return false
	}
	if e.toneDue, _ = e.tones.Next(&e.tone); !e.toneDue && (p.codec() != hal.G722 || e.seam.joins(e.talker, e.timestamp, follows, afterSilence)) {
		e.seam = seam{shared: true, from: e.talker, timestamp: e.timestamp}
		return true
	}
	own := p.ownEncoder()
	if own == nil || !c.recall(e.talker, e.timestamp, &e.sound) {
		return false
	}
	if !follows {
		e.seam.spoken = 0
	}
	if e.seam.silent, e.seam.spoken = 0, e.seam.spoken+1; e.toneDue {
		e.seam.spoken = 0
		e.mixTone(toneUnderSpeech)
	}
	e.payload.encode(own, &e.sound)
	return true
}

// ownEncoder makes payloads that are this phone's alone. It is nil if there is no
// memory for it.
func (p *Phone) ownEncoder() hal.PhoneCoder {
	e, c := &p.ear, p.config.Converter
	own := p.coders.of(p.codec(), c.telephony)
	if own != nil && e.seam.shared && p.codec() == hal.G722 {
		e.seam.takeBack(own, c, &e.sound, &e.payload)
	}
	e.seam.shared = false
	return own
}

func (e *ear) mixTone(gain float32) {
	for i, sample := range e.tone {
		e.sound[i] = int16(min(max(float32(e.sound[i])+gain*float32(sample), math.MinInt16), math.MaxInt16))
	}
}

// soundTones fills the time in which there is no speech. Silence follows each
// sound, to push its end through the phone's buffers and to settle its decoder.
func (p *Phone) soundTones(now time.Duration) {
	e := &p.ear
	if !p.terms.Receives || now < e.speechUntil {
		return
	}
	if e.toneDue, _ = e.tones.Next(&e.tone); e.toneDue {
		e.soundUntil = now + speechPause
	} else if now >= e.soundUntil+speechPause && e.seam.silent == settling && now-e.sent < keepAlive {
		return
	}
	own := p.ownEncoder()
	if own == nil {
		return
	}
	e.sound = hal.Frame{}
	if e.seam.silent, e.seam.spoken = min(e.seam.silent+1, settling), 0; e.toneDue {
		e.seam.silent = 0
		e.mixTone(toneAlone)
	}
	e.payload.encode(own, &e.sound)
	p.send(e.payload.bytes(), 0, now)
}

// send sends a payload some frames after the last, or with 0 as the clock has it.
func (p *Phone) send(payload []byte, frames int, now time.Duration) {
	e, format := &p.ear, p.terms.Formats[0]
	marker := frames == 0 && now-e.sent > 3*hal.FrameDuration
	if marker {
		frames = int((now - e.sent) / hal.FrameDuration)
	}
	e.header.Marker, e.sent = marker, now
	e.header.Sequence++
	e.header.Timestamp += uint32(max(frames, 1)) * format.FrameTicks()
	e.message[0] = udp.Message{To: p.latch.Address(nat.Voice), Header: e.header.Append(e.buffer[:0], format.PayloadType), Payload: payload}
	p.port.SendVoice(e.message[:])
}
