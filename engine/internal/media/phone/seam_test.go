//go:build cgo

package phone

import (
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/media/tone"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/amr"
	"edged/hal"
	"edged/hal/telephony"
	"edged/hal/wav"
)

// spokenFrames starts at a loud frame.
func spokenFrames(t *testing.T, voice, words string) (frames []hal.Frame) {
	path := filepath.Join(t.TempDir(), "said.wav")
	if output, err := exec.Command("espeak-ng", "-v", voice, "-w", path, words).CombinedOutput(); err != nil {
		t.Fatalf("espeak-ng: %v\n%s", err, output)
	}
	samples := must(wav.ReadFile(path))
	samples = samples[slices.IndexFunc(samples, func(sample int16) bool { return sample > 8000 }):]
	for ; len(samples) >= hal.FrameSamples; samples = samples[hal.FrameSamples:] {
		frames = append(frames, hal.Frame(samples))
	}
	return frames
}

func newG722(t *testing.T) hal.PhoneCoder {
	coder := must(telephony.Codecs{}.NewCoder(hal.G722))
	t.Cleanup(coder.Close)
	return coder
}

// handset decodes all that the first phone is sent, and keeps what it should have heard.
type handset struct {
	*room
	t             *testing.T
	decoder       hal.PhoneCoder
	tones         tone.Player
	now           time.Duration
	heard, wanted []int16
}

func (h *handset) play(t route.Tone) {
	h.phones[0].Play(t)
	h.tones.Play(t)
}

func (h *handset) takes(sound hal.Frame, toneGain float32) {
	var note hal.Frame
	h.tones.Next(&note)
	for i := range sound {
		h.wanted = append(h.wanted, sound[i]+int16(toneGain*float32(note[i])))
	}
	h.heard = h.decoder.Decode(slices.Grow(h.heard, hal.MaxPhoneSamples), h.read(h.far)[packet.HeaderSize:])
	h.now += hal.FrameDuration
}

// pause is frames with no speech, which start when the phone has given up on it.
func (h *handset) pause(frames int) {
	h.now += speechPause
	for range frames {
		h.phones[0].soundTones(h.now)
		h.takes(hal.Frame{}, toneAlone)
	}
}

// burst has a talker say frames. The phone misses the first few, which another has.
// A talker on a phone has been coding other sound before.
func (h *handset) burst(ssrc uint32, frames []hal.Frame, missed int, onPhone bool) {
	encoder, decoder, theirs := must(h.NewEncoder()), must(h.Codec.NewDecoder()), newG722(h.t)
	defer encoder.Close()
	defer decoder.Close()
	code := func(frame *hal.Frame) (s spoken) {
		s.codec = hal.G722
		s.payload.set(theirs.Encode(s.payload.data[:0], frame))
		s.sound = hal.Frame(theirs.Decode(make([]int16, 0, hal.MaxPhoneSamples), s.payload.bytes()))
		return s
	}
	for i := range frames {
		code(&frames[len(frames)-1-i])
	}
	from := talker{addressOf(h.call), ssrc}
	for i := range frames {
		header, speech := packet.Header{SSRC: ssrc, Timestamp: uint32(i+1) * amr.FrameTicks}, make([]byte, hal.MaxCodedFrame)
		speech = speech[:encoder.Encode(speech, &frames[i], amr.MaxMode)]
		var sound hal.Frame
		if decoder.Decode(&sound, speech); onPhone {
			original := code(&frames[i])
			sound = original.sound
			h.converter.supply(from, header.Timestamp, speech, &original)
		}
		if i < missed {
			h.converter.convert(from, header.Timestamp, speech, hal.G722, new(payload))
			continue
		}
		var relayed packet.Packet
		if err := relayed.Parse(must(amr.Pack(header.Append(nil, format.PayloadType), format.Packing, speech)), []amr.Format{format}); err != nil {
			h.Fatal(err)
		}
		h.phones[0].hear(from, &relayed, h.now)
		h.takes(sound, toneUnderSpeech)
	}
}

// roughest is the worst ratio of sound to error in any frame, in dB.
func (h *handset) roughest() (worst float64, at int) {
	// The codec delays sound by its filters. A phone's own bytes had that already.
	const filterDelay = 22
	// Error is judged against at least the power of soft speech.
	const soft = 1000 * 1000 * hal.FrameSamples
	worst = math.Inf(1)
	wanted := append(make([]int16, filterDelay), h.wanted...)
	for start := 0; start < len(h.heard); start += hal.FrameSamples {
		var power, delayed, direct float64
		for i := start; i < start+hal.FrameSamples; i++ {
			power += math.Pow(float64(wanted[i]), 2)
			delayed += math.Pow(float64(h.heard[i])-float64(wanted[i]), 2)
			direct += math.Pow(float64(h.heard[i])-float64(h.wanted[i]), 2)
		}
		if ratio := 10 * math.Log10(max(power, soft)/min(delayed, direct)); ratio < worst {
			worst, at = ratio, start/hal.FrameSamples
		}
	}
	return worst, at
}

// An unbroken G.722 stream of this speech has frames of 13 dB.
func TestG722IsCleanWhereItsSourceChanges(t *testing.T) {
	first, second := spokenFrames(t, "en", "All on the line are now moving along")[:40], spokenFrames(t, "en+f3", "Roger, we are on our way in now")[:40]
	for name, scene := range map[string]func(*handset){
		"speech at once": func(h *handset) { h.burst(1, first, 0, false) },
		"speech after silence": func(h *handset) {
			h.burst(1, second, 0, false)
			h.pause(settling)
			h.burst(2, first, 0, false)
		},
		"speech after a tone and silence": func(h *handset) {
			h.play(route.GrantedTone)
			h.pause(6 + settling)
			h.burst(1, first, 0, false)
		},
		"speech on the heels of a tone": func(h *handset) {
			h.play(route.GrantedTone)
			h.pause(6)
			h.burst(1, first, 0, false)
		},
		"speech that outlasts a tone": func(h *handset) {
			h.play(route.QueuedTone)
			h.pause(2)
			h.burst(1, first, 0, false)
		},
		"a tone after speech": func(h *handset) {
			h.burst(1, first[:20], 0, false)
			h.play(route.DeniedTone)
			h.pause(20)
		},
		"one talker after another": func(h *handset) {
			h.burst(1, first[:20], 0, false)
			h.burst(2, second, 0, false)
		},
		"a phone that joins late": func(h *handset) { h.burst(1, first, 10, false) },
		"a talker on a phone":     func(h *handset) { h.burst(1, second, 0, true) },
	} {
		h := &handset{room: newRoom(t, hal.G722), t: t, decoder: newG722(t)}
		scene(h)
		ratio, at := h.roughest()
		if t.Logf("%s: %.0f dB at frame %d", name, ratio, at); ratio < 8 {
			t.Errorf("%s: frame %d is rough", name, at)
		}
	}
}
