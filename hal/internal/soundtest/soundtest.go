// Package soundtest makes and compares sound for the drivers' tests.
package soundtest

import (
	"math"
	"os/exec"
	"testing"

	"edged/hal"
	"edged/hal/wav"
)

// Speech returns about two seconds of words from espeak-ng, in whole frames.
func Speech(t *testing.T) []int16 {
	t.Helper()
	file, err := exec.Command("espeak-ng", "--stdout", "Engine seven is on scene").Output()
	if err != nil {
		t.Fatalf("espeak-ng: %v", err)
	}
	samples, err := wav.Decode(file)
	if err != nil {
		t.Fatal(err)
	}
	return samples[:len(samples)/hal.FrameSamples*hal.FrameSamples]
}

// Match returns the best correlation, from 0 to 1, of want with any stretch of
// got that starts from first to last, and where that stretch starts.
func Match(want, got []int16, first, last int) (correlation float64, at int) {
	for lag := max(first, 0); lag <= min(last, len(got)-len(want)); lag++ {
		var both, wanted, gotten float64
		for i, sample := range got[lag : lag+len(want)] {
			w, g := float64(want[i]), float64(sample)
			both, wanted, gotten = both+w*g, wanted+w*w, gotten+g*g
		}
		if c := both / math.Sqrt(wanted*gotten); c > correlation {
			correlation, at = c, lag
		}
	}
	return correlation, at
}
