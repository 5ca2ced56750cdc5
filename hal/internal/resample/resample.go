// Package resample changes the sample rate of a stream, for WAV files, phones and
// sound cards that do not run at 16 kHz. It is a polyphase Kaiser-windowed sinc
// filter: flat to 7/8 of the lower Nyquist frequency, and about 80 dB down from
// that frequency on.
package resample

import "math"

const (
	halfWidth = 40 // of the filter, in samples of the lower rate
	cutoff    = 15.0 / 16
	beta      = 7.9
	// maxPhases bounds the table. Every usual pair of rates needs fewer.
	maxPhases = 1024
)

// Converter converts one stream. Output sample n is the sound at time n/to,
// and comes out once the input has run a few milliseconds past that time.
type Converter struct {
	from, to int // in lowest terms
	phases   [][]float32
	pending  []float32 // input, from the first sample under the filter
	fraction int       // how far the next output lies past an input sample, in 1/to
}

// New returns a Converter between two rates in hertz.
func New(from, to int) *Converter {
	divisor := gcd(from, to)
	c := &Converter{from: from / divisor, to: to / divisor}
	if from == to {
		c.phases = [][]float32{{1}}
		return c
	}
	stretch := max(1, float64(from)/float64(to))
	half := int(math.Ceil(halfWidth * stretch))
	c.phases = make([][]float32, min(c.to, maxPhases))
	for p := range c.phases {
		c.phases[p] = kernel(half, float64(p)/float64(len(c.phases)), cutoff/stretch)
	}
	c.pending = make([]float32, half-1)
	return c
}

// NewPrimed returns a Converter that gives 20 ms for every 20 ms, from the first.
// Its output is late by its Lookahead.
func NewPrimed(from, to int) *Converter {
	c := New(from, to)
	c.Append(nil, make([]float32, c.Lookahead()))
	return c
}

// Lookahead is how many input samples the output lags. To drain a Converter, feed
// it as many zeros.
func (c *Converter) Lookahead() int { return len(c.phases[0]) / 2 }

// Append takes src and appends to dst the output that is now complete.
func (c *Converter) Append(dst, src []float32) []float32 {
	c.pending = append(c.pending, src...)
	taps, at := len(c.phases[0]), 0
	for at+taps <= len(c.pending) {
		window := c.pending[at : at+taps]
		var sum float32
		for i, weight := range c.phases[c.fraction*len(c.phases)/c.to] {
			sum += weight * window[i]
		}
		dst = append(dst, sum)
		c.fraction += c.from
		at += c.fraction / c.to
		c.fraction %= c.to
	}
	c.pending = c.pending[:copy(c.pending, c.pending[at:])]
	return dst
}

// Round returns the nearest 16-bit sample, clipping what is too loud.
func Round(sample float32) int16 {
	return int16(max(math.MinInt16, min(math.MaxInt16, math.Round(float64(sample)))))
}

// kernel is the filter for an output that lies offset past input sample half-1.
func kernel(half int, offset, bandwidth float64) []float32 {
	weights := make([]float32, 2*half)
	scale := bandwidth / bessel(beta)
	for i := range weights {
		t := float64(i-(half-1)) - offset
		edge := t / float64(half)
		weights[i] = float32(scale * sinc(t*bandwidth) * bessel(beta*math.Sqrt(1-edge*edge)))
	}
	return weights
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// bessel is the modified Bessel function I0.
func bessel(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-10*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
