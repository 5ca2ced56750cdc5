package voice

import (
	"math"
	"testing"

	"edged/engine/internal/media/tone"
	"edged/engine/internal/route"
	"edged/hal"
)

// toneLevels mixes the alarm with one frame of steady sound for each of levels,
// and returns the RMS of the alarm's share of each frame.
func toneLevels(volume int, levels ...int16) (heard []float64) {
	var m mixer
	var player tone.Player
	player.Play(route.AlarmTone)
	for _, level := range levels {
		var speech, note, out hal.Frame
		for i := range speech {
			speech[i] = level
		}
		m.addSpeech(&speech)
		m.applyVolume(volume)
		_, emergency := player.Next(&note)
		m.addTone(&note, volume, emergency)
		m.finish(&out)
		var energy float64
		for _, sample := range out {
			energy += math.Pow(float64(sample)-float64(level)*float64(gainOf(volume)), 2)
		}
		heard = append(heard, math.Sqrt(energy/hal.FrameSamples))
	}
	return heard
}

func TestAlarmStaysUnderSpeechAndCanStillBeHeard(t *testing.T) {
	for _, volume := range []int{4, 8, 10} {
		for _, level := range []int16{800, 3000, 12000} {
			// Hiss, a word, a gap of 100 ms, and another word.
			heard := toneLevels(volume, 50, 50, level, level, 0, 0, 0, 0, 0, level, level)
			if heard[1] < 0.9*tone.Level {
				t.Errorf("volume %d: the alarm is %.0f over mere hiss, want %.0f", volume, heard[1], tone.Level)
			}
			speech := float64(level) * float64(gainOf(volume))
			for frame := 3; frame < len(heard); frame++ {
				if under := 20 * math.Log10(speech/heard[frame]); under < 11 || under > 15 {
					t.Errorf("volume %d, speech %d, frame %d: the alarm is %.1f dB under the speech, want about 12", volume, level, frame, under)
				}
			}
		}
	}
}

func TestAlarmComesBackAfterSpeechAndIgnoresMutedSpeech(t *testing.T) {
	after := toneLevels(8, append([]int16{3000}, make([]int16, duckFrames+1)...)...)
	muted := toneLevels(0, 3000, 3000)
	for name, got := range map[string]float64{"after speech": after[len(after)-1], "over muted speech": muted[1]} {
		if got < 0.9*tone.Level {
			t.Errorf("%s the alarm is %.0f, want %.0f", name, got, tone.Level)
		}
	}
}
