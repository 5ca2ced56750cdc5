//go:build cgo

package telephony

import (
	"math"
	"testing"

	"edged/hal"
)

// roundTrip returns the level at which a tone comes back, as a share of its own.
func roundTrip(t *testing.T, coder hal.PhoneCoder, hertz float64) float64 {
	const level = 10000
	var power float64
	for n := range 25 {
		var frame hal.Frame
		for i := range frame {
			frame[i] = int16(level * math.Sin(2*math.Pi*hertz*float64(n*len(frame)+i)/hal.SampleRate))
		}
		sound := coder.Decode(make([]int16, 0, hal.MaxPhoneSamples), coder.Encode(make([]byte, 0, hal.MaxPhonePayload), &frame))
		if len(sound) != hal.FrameSamples {
			t.Fatalf("frame %d has %d samples", n, len(sound))
		}
		power = 0
		for _, sample := range sound {
			power += float64(sample) * float64(sample) / hal.FrameSamples
		}
	}
	return math.Sqrt(2*power) / level
}

func TestEachCodecKeepsItsBandAndAliasesNothing(t *testing.T) {
	for codec := range hal.PhoneCodecCount {
		coder, err := Codecs{}.NewCoder(codec)
		if err != nil {
			t.Fatal(err)
		}
		low, high := roundTrip(t, coder, 1000), roundTrip(t, coder, 5000)
		if narrow := codec == hal.PCMA || codec == hal.PCMU; math.Abs(low-1) > 0.15 || narrow && high > 0.01 || !narrow && high < 0.5 {
			t.Errorf("%v: 1 kHz at %.3f, 5 kHz at %.3f", codec, low, high)
		}
		for _, size := range []int{0, 1, 960, 961, 4000} {
			if sound := coder.Decode(make([]int16, 0, hal.MaxPhoneSamples), make([]byte, size)); len(sound) > hal.MaxPhoneSamples {
				t.Errorf("%v: %d octets gave %d samples", codec, size, len(sound))
			}
		}
		coder.Close()
	}
}

func TestMissingLibraryIsNamed(t *testing.T) {
	if _, err := load([]string{"libedged-absent.so.0"}); err == nil || err.Error() != "libedged-absent.so.0 is not installed" {
		t.Errorf("got %v", err)
	}
}
