package tone

import (
	"os"
	"regexp"
	"slices"
	"testing"

	"edged/engine/internal/route"
	"edged/hal"
)

func drain(p *Player) (samples []int16) {
	var frame hal.Frame
	for sounding, _ := p.Next(&frame); sounding; sounding, _ = p.Next(&frame) {
		samples = append(samples, frame[:]...)
	}
	return samples
}

func render(tones ...route.Tone) []int16 {
	var p Player
	for _, tone := range tones {
		p.Play(tone)
	}
	return drain(&p)
}

func TestEveryToneOfRouteHasItsOwnSound(t *testing.T) {
	source, err := os.ReadFile("../../route/voice.go")
	if err != nil {
		t.Fatal(err)
	}
	declared := regexp.MustCompile(`Tone = "(.*)"`).FindAllSubmatch(source, -1)
	if len(declared) != len(scores) {
		t.Errorf("%d tones and %d scores", len(declared), len(scores))
	}
	var sounds [][]int16
	for _, match := range declared {
		sound := render(route.Tone(match[1]))
		if len(sound) == 0 || slices.Max(sound) < amplitude*9/10 {
			t.Errorf("%s cannot be heard", match[1])
		}
		if slices.ContainsFunc(sounds, func(other []int16) bool { return slices.Equal(other, sound) }) {
			t.Errorf("%s sounds like another", match[1])
		}
		sounds = append(sounds, sound)
	}
}

// A click is energy at high frequencies. The eighth difference passes those, and
// takes 18 dB from the highest note.
func TestTonesDoNotClick(t *testing.T) {
	for tone := range scores {
		signal := make([]float64, 8)
		for _, sample := range append(render(tone), make([]int16, 8)...) {
			signal = append(signal, float64(sample))
		}
		for range 8 {
			for i := range len(signal) - 1 {
				signal[i] = signal[i+1] - signal[i]
			}
			signal = signal[:len(signal)-1]
		}
		if peak := max(slices.Max(signal), -slices.Min(signal)); peak > amplitude/7 {
			t.Errorf("%s: %.0f above the band", tone, peak)
		}
	}
}

func TestTonesQueueWithoutCrowding(t *testing.T) {
	step, alarm := render(route.StepTone), render(route.AlarmTone)
	got := render(append(slices.Repeat([]route.Tone{route.StepTone}, 100), route.AlarmTone)...)
	if !slices.Equal(got, slices.Concat(step, make([]int16, spacing), alarm)) {
		t.Errorf("%d samples, want one step, a space and the alarm", len(got))
	}
}

func TestAnEmergencysTonesDoNotPileUp(t *testing.T) {
	for _, order := range [][]route.Tone{
		{route.RaisedTone, route.GrantedTone, route.ReceivedTone},
		{route.GrantedTone, route.RaisedTone, route.ReceivedTone},
		{route.RaisedTone, route.ReceivedTone, route.GrantedTone},
	} {
		var p Player
		var frame hal.Frame
		for _, tone := range order {
			p.Play(tone)
			p.Next(&frame)
		}
		rest := drain(&p)
		if length := len(order)*len(frame) + len(rest); length > hal.SampleRate {
			t.Errorf("%v last %d ms, want at most a second", order, length/samplesPerMS)
		}
		received := render(route.ReceivedTone)
		whole := false
		for at := range len(rest) - len(received) + 1 {
			whole = whole || slices.Equal(rest[at:at+len(received)], received)
		}
		if !whole {
			t.Errorf("%v: the received tone is not heard whole", order)
		}
	}
}

func TestAGrantThatIsAlreadyLostIsNotSounded(t *testing.T) {
	if !slices.Equal(render(route.GrantedTone, route.DeniedTone), render(route.DeniedTone)) {
		t.Error("want the denied tone alone")
	}
}
