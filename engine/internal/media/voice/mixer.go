package voice

import (
	"math"

	"edged/engine/internal/media/tone"
	"edged/engine/settings"
	"edged/hal"
)

const (
	// quietestTone is the volume below which tones do not follow.
	quietestTone = 2
	// attack is the samples over which the limiter takes hold, at the most.
	attack = 32
	// release is the gain that the limiter gives back in a frame.
	release = 0.05

	// speechLevel is the RMS (-41 dBFS) above which a frame is taken for speech
	// and not for the hiss of an open microphone.
	speechLevel = 300
	// duckFrames bridges the gaps between words.
	duckFrames = 20
	// toneUnderSpeech keeps a tone 12 dB below the loudest recent frame. A pure
	// note is still plain at that, and so are the words.
	toneUnderSpeech = 0.25
	// quietestDuck is the RMS that a tone keeps under a faint talker.
	quietestDuck = 200
)

// mixer sums one frame. Every gain moves in a ramp, since a step would click.
type mixer struct {
	sum                  [hal.FrameSamples]float32
	speechGain, toneGain ramp
	reduction            float32 // the limiter's gain is 1 less this
	// loudness is the RMS of the loudest frame of the present run of speech, and
	// ducking counts the frames until that run is over.
	loudness float32
	ducking  int
}

// ramp is a gain that takes a frame to reach a new value.
type ramp struct {
	value float32
	set   bool
}

func (r *ramp) moveTo(target float32) (start, step float32) {
	if !r.set {
		r.value, r.set = target, true
	}
	start, r.value = r.value, target
	return start, (target - start) / hal.FrameSamples
}

// gainOf leaves the loudest volume unchanged, and takes 3 dB for each step down.
func gainOf(volume int) float32 {
	if volume <= 0 {
		return 0
	}
	return float32(math.Exp2(float64(volume-settings.MaxVolume) / 2))
}

func (m *mixer) addSpeech(sound *hal.Frame) {
	for i, sample := range sound {
		m.sum[i] += float32(sample)
	}
}

// applyVolume scales the speech that has been added.
func (m *mixer) applyVolume(volume int) {
	m.followSpeech()
	start, step := m.speechGain.moveTo(gainOf(volume))
	for i := range m.sum {
		m.sum[i] *= start + step*float32(i)
	}
}

func (m *mixer) followSpeech() {
	var energy float32
	for _, sample := range m.sum {
		energy += sample * sample
	}
	switch level := float32(math.Sqrt(float64(energy / hal.FrameSamples))); {
	case level > speechLevel:
		m.loudness, m.ducking = max(m.loudness, level), duckFrames
	case m.ducking > 0:
		m.ducking--
	default:
		m.loudness = 0
	}
}

// toneTarget is the gain of a tone, which stays under any speech that is heard.
func (m *mixer) toneTarget(volume int, emergency bool) float32 {
	gain := gainOf(max(volume, quietestTone))
	ducked := gain * max(m.loudness*toneUnderSpeech, quietestDuck) / tone.Level
	if emergency {
		gain = gainOf(settings.MaxVolume)
	}
	if m.ducking > 0 && volume > 0 {
		return min(gain, ducked)
	}
	return gain
}

// skipTone lets the next tone start at its own level, with no ramp from the last.
func (m *mixer) skipTone() { m.toneGain = ramp{} }

func (m *mixer) addTone(sound *hal.Frame, volume int, emergency bool) {
	start, step := m.toneGain.moveTo(m.toneTarget(volume, emergency))
	for i, sample := range sound {
		m.sum[i] += float32(sample) * (start + step*float32(i))
	}
}

// finish limits the sum into out, and clears it for the next frame.
func (m *mixer) finish(out *hal.Frame) {
	gain := 1 - m.reduction
	target, length := min(gain+release, 1), len(m.sum)
	for i, sample := range m.sum {
		level := max(sample, -sample)
		if level*target > math.MaxInt16 {
			target = math.MaxInt16 / level
		}
		if level*gain > math.MaxInt16 {
			length = min(length, i+1, attack) // be down by the first sample that would clip
		}
	}
	for i, sample := range m.sum {
		sample *= gain + (target-gain)*min(float32(i+1)/float32(length), 1)
		out[i] = int16(min(max(sample, math.MinInt16), math.MaxInt16))
	}
	m.reduction = 1 - target
	clear(m.sum[:])
}
