package resample

import (
	"math"
	"slices"
	"testing"
)

func tone(hertz float64, rate int) []float32 {
	samples := make([]float32, rate/10)
	for i := range samples {
		samples[i] = float32(math.Sin(2 * math.Pi * hertz * float64(i) / float64(rate)))
	}
	return samples
}

// worst is the largest difference away from the ends, in dB.
func worst(got, want []float32) float64 {
	var peak float64
	for i := len(want) / 4; i < len(want)*3/4; i++ {
		peak = max(peak, math.Abs(float64(got[i]-want[i])))
	}
	return 20 * math.Log10(peak)
}

func TestTonesKeepTheirLevelAndTime(t *testing.T) {
	for _, rates := range [][2]int{{8000, 16000}, {11025, 16000}, {44100, 16000}, {44101, 16000}, {192000, 16000}, {16000, 48000}, {16000, 8000}} {
		from, to := rates[0], rates[1]
		for _, hertz := range []float64{300, float64(min(from, to)) * 7 / 16} {
			if dB := worst(New(from, to).Append(nil, tone(hertz, from)), tone(hertz, to)); dB > -55 {
				t.Errorf("%v Hz from %d to %d: error at %.0f dB", hertz, from, to, dB)
			}
		}
	}
}

func TestNothingAliases(t *testing.T) {
	for _, from := range []int{22050, 44100, 48000, 192000} {
		for _, hertz := range []float64{8050, 9000, 10900} {
			if dB := worst(New(from, 16000).Append(nil, tone(hertz, from)), tone(0, 16000)); dB > -75 {
				t.Errorf("%v Hz from %d: alias at %.0f dB", hertz, from, dB)
			}
		}
	}
}

func TestBlockSizeMakesNoDifference(t *testing.T) {
	in, c := tone(440, 44100), New(44100, 16000)
	var got []float32
	for block := range slices.Chunk(in, 7) {
		got = c.Append(got, block)
	}
	if !slices.Equal(got, New(44100, 16000).Append(nil, in)) {
		t.Error("small blocks gave other samples")
	}
}
