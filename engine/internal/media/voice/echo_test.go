//go:build cgo

package voice

import (
	"io"
	"math"
	"math/rand/v2"
	"testing"

	"edged/hal"
	"edged/hal/codec"
	speex "edged/hal/echo"
	"edged/hal/sim"
)

// The speaker's sound comes back 100 ms later at half its level, and the card's two
// directions take their turns unevenly.
func TestFullDuplexCancelsTheSpeakersEchoAndKeepsTheCrew(t *testing.T) {
	v := &Voice{config: Config{Echo: speex.New()}}
	v.echo.canceller = v.config.Echo
	v.CancelEcho(true)
	random := rand.New(rand.NewPCG(1, 2))
	// syllable is noise that comes and goes as speech does.
	syllable := func(n int) (frame hal.Frame) {
		for i := range frame {
			frame[i] = int16(random.NormFloat64() * 3000 * math.Abs(math.Sin(float64(n)/4)))
		}
		return frame
	}
	energy := func(frame *hal.Frame) (sum float64) {
		for _, sample := range frame {
			sum += float64(sample) * float64(sample)
		}
		return sum
	}
	const delay, farTalks, crewTalks = 5, 300, 400
	played := make([]hal.Frame, crewTalks+delay)
	var before, after [2]float64
	for pair := 0; pair < crewTalks; pair += 2 {
		for n := pair; n < pair+2; n++ {
			if n < farTalks-50 {
				played[n+delay] = syllable(n)
			}
			v.echo.play(&played[n+delay])
		}
		for n := pair; n < pair+2; n++ {
			captured := played[n]
			for i := range captured {
				captured[i] /= 2
			}
			if n >= farTalks {
				captured = syllable(n)
			}
			was := energy(&captured)
			if v.echo.capture(&captured); n >= 150 {
				before[n/farTalks] += was
				after[n/farTalks] += energy(&captured)
			}
		}
	}
	echo, crew := 10*math.Log10(before[0]/after[0]), 10*math.Log10(before[1]/after[1])
	if t.Logf("the echo falls by %.0f dB, and the crew by %.1f dB", echo, crew); echo < 25 || crew > 6 {
		t.Error("want 25 dB at least, and 6 dB at most")
	}
}

type closable struct {
	hal.EchoCanceller
	closed int
}

func (c *closable) Close() error {
	c.closed++
	return c.EchoCanceller.(io.Closer).Close()
}

func TestEachCabFreesTheCancellerThatItShares(t *testing.T) {
	amr, err := codec.New()
	if err != nil {
		t.Fatal(err)
	}
	canceller := &closable{EchoCanceller: speex.New()}
	for cabs := 1; cabs <= 2; cabs++ {
		canceller.Reset()
		canceller.Cancel(new(hal.Frame), new(hal.Frame))
		v, err := Start(Config{Audio: sim.NewAudio(nil, nil), Codec: amr, Echo: canceller, Post: func(func()) bool { return true }})
		if err != nil {
			t.Fatal(err)
		}
		if v.Close(); canceller.closed != cabs {
			t.Fatalf("%d cabs closed it %d times", cabs, canceller.closed)
		}
	}
}
