package likeness

import (
	"math"
	"math/cmplx"
	"time"

	"edged/hal"
)

const (
	windowSamples = 512
	hopSamples    = 160
	hop           = hopSamples * time.Second / hal.SampleRate

	// The bands span about 100 Hz to 6.1 kHz. Above that, AMR-WB makes sound up.
	bands       = 32
	firstBin    = 3
	binsPerBand = 6
)

// slice is the magnitude of each band at one instant.
type slice [bands]float32

// spectrogram has a slice every hop. The first is centred on the first sample.
func spectrogram(samples []int16) []slice {
	var taper [windowSamples]float64
	var twiddles [windowSamples / 2]complex128
	for i := range taper {
		angle := 2 * math.Pi * float64(i) / windowSamples
		taper[i] = 1 - math.Cos(angle)
		if i < len(twiddles) {
			twiddles[i] = cmplx.Rect(1, -angle)
		}
	}
	slices := make([]slice, (len(samples)+hopSamples-1)/hopSamples)
	var window, spectrum [windowSamples]complex128
	for n := range slices {
		for i := range window {
			window[i] = 0
			if at := n*hopSamples + i - windowSamples/2; at >= 0 && at < len(samples) {
				window[i] = complex(float64(samples[at])*taper[i]/windowSamples, 0)
			}
		}
		transform(spectrum[:], window[:], 1, twiddles[:])
		for band := range bands {
			var power float64
			for _, bin := range spectrum[firstBin+band*binsPerBand:][:binsPerBand] {
				power += real(bin)*real(bin) + imag(bin)*imag(bin)
			}
			slices[n][band] = float32(math.Sqrt(power))
		}
	}
	return slices
}

// transform is the fast Fourier transform of every stride-th value of in.
func transform(out, in []complex128, stride int, twiddles []complex128) {
	half := len(out) / 2
	if half == 0 {
		out[0] = in[0]
		return
	}
	transform(out[:half], in, 2*stride, twiddles)
	transform(out[half:], in[stride:], 2*stride, twiddles)
	for k := range half {
		even, odd := out[k], out[half+k]*twiddles[k*stride]
		out[k], out[half+k] = even+odd, even-odd
	}
}

func dot(a, b []slice) float64 {
	var sum float32
	for i := range a {
		x, y := a[i], b[i]
		for band := range bands {
			sum += x[band] * y[band]
		}
	}
	return float64(sum)
}
