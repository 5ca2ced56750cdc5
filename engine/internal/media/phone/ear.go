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
	timestamp         uint32 // the talker's, of the last frame
	// speechUntil and soundUntil are a pause after the last speech, and the last
	// speech or tone.
	speechUntil, soundUntil time.Duration

	tones       tone.Player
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
		if gap := int32(timestamp - e.timestamp); ongoing && gap > -burstGap && gap <= burstGap {
			if frames = int(gap / amr.FrameTicks); frames <= 0 {
				continue // it is late, or repeated
			}
		}
		e.timestamp, e.speechUntil, e.soundUntil, ongoing = timestamp, now+speechPause, now+speechPause, true
		coded := speech.Speech.AppendFrame(e.speech[:0], i)
		if !p.config.Converter.convert(from, timestamp, coded, p.terms.Formats[0].Codec, &e.payload, &e.sound) {
			continue
		}
		if sounding, _ := e.tones.Next(&e.tone); sounding {
			p.mixTone(toneUnderSpeech)
		}
		p.send(frames, now)
	}
}

// mixTone makes a payload that is this phone's alone.
func (p *Phone) mixTone(gain float32) {
	e := &p.ear
	for i, sample := range e.tone {
		e.sound[i] = int16(min(max(float32(e.sound[i])+gain*float32(sample), math.MinInt16), math.MaxInt16))
	}
	e.payload.size = 0
	if coder := p.coders.of(p.terms.Formats[0].Codec, p.config.Converter.telephony); coder != nil {
		e.payload.size = len(coder.Encode(e.payload.data[:0], &e.sound))
	}
}

// soundTones fills the time in which there is no speech. Silence follows each
// sound, to push its end through the phone's buffers.
func (p *Phone) soundTones(now time.Duration) {
	e := &p.ear
	if !p.terms.Receives || now < e.speechUntil {
		return
	}
	sounding, _ := e.tones.Next(&e.tone)
	if sounding {
		e.soundUntil = now + speechPause
	} else if e.tone = (hal.Frame{}); now >= e.soundUntil+speechPause && now-e.sent < keepAlive {
		return
	}
	e.sound = hal.Frame{}
	p.mixTone(toneAlone)
	p.send(0, now)
}

// send sends the payload some frames after the last, or with 0 as the clock has it.
func (p *Phone) send(frames int, now time.Duration) {
	e, format := &p.ear, p.terms.Formats[0]
	marker := frames == 0 && now-e.sent > 3*hal.FrameDuration
	if marker {
		frames = int((now - e.sent) / hal.FrameDuration)
	}
	e.header.Marker, e.sent = marker, now
	e.header.Sequence++
	e.header.Timestamp += uint32(max(frames, 1)) * format.FrameTicks()
	e.message[0] = udp.Message{To: p.latch.Address(nat.Voice), Header: e.header.Append(e.buffer[:0], format.PayloadType), Payload: e.payload.bytes()}
	p.port.SendVoice(e.message[:])
}
