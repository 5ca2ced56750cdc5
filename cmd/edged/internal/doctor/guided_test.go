package doctor

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"edged/hal"
	"edged/hal/sim"
)

// installer does as each prompt says, with the hardware as it is really wired.
type installer struct {
	contacts map[string]*sim.Button
	lamps    map[string]*sim.Lamp
	card     *sim.Audio
	keyboard *io.PipeWriter
	heard    bool
}

func (i *installer) Write(text []byte) (int, error) {
	prompt := string(text)
	answer := func(yes bool) { go fmt.Fprint(i.keyboard, map[bool]string{true: "what?\nYes\n", false: "n\n"}[yes]) }
	for name, contact := range i.contacts {
		switch {
		case prompt == "Press and release the "+name+" button.\n":
			contact.Set(true)
			contact.Set(false)
		case prompt == "Turn to "+name+".\n":
			contact.Set(true)
		case strings.Contains(prompt, "turn the "+name+" off"):
			contact.Set(false)
		}
	}
	for name, lamp := range i.lamps {
		if strings.HasPrefix(prompt, "Is the "+name) {
			delete(i.lamps, name)
			answer(lamp.On())
		}
	}
	if strings.HasPrefix(prompt, "Press Enter") {
		i.card.Prompt()
		go fmt.Fprintln(i.keyboard)
	} else if strings.HasPrefix(prompt, "Did you hear") && i.heard {
		i.heard = false
		answer(true)
	}
	return len(text), nil
}

func TestGuidedTestFindsCrossedAndCutWires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c [6]sim.Button
		var l [2]sim.Lamp
		c[5].Set(true)
		typed, keyboard := io.Pipe()
		defer keyboard.Close()
		person := &installer{
			contacts: map[string]*sim.Button{"ptt": &c[0], "emergency": &c[2], "cancel": &c[1], "selector position 1": &c[4], "ignition": &c[5]},
			lamps:    map[string]*sim.Lamp{"ready": &l[0], "talking": new(sim.Lamp)},
			keyboard: keyboard,
		}
		person.card = sim.NewAudio(slices.Repeat([]int16{16384}, hal.SampleRate), func(frame *hal.Frame) {
			if frame[0] == 16384 {
				person.heard = true
			}
		})
		found, err := Guide(t.Context(), typed, person, hal.Devices{
			Buttons:  map[hal.ButtonName]hal.Button{hal.PTT: &c[0], hal.Emergency: &c[1], hal.Cancel: &c[2], hal.Replay: &c[3]},
			Selector: []hal.Button{&c[4]}, Lamps: map[hal.LampName]hal.Lamp{hal.ReadyLamp: &l[0], hal.TalkingLamp: &l[1]}, Audio: person.card,
		}, &c[5])
		if err != nil || l[0].On() || l[1].On() {
			t.Errorf("it ended with %v, or left a lamp lit", err)
		}
		expect(t, found, "ok buttons: ptt", "failed buttons: the emergency button did not close, but the cancel button did",
			"failed buttons: the replay button did not close", "ok buttons: position 1", "ok buttons: ignition",
			"ok lamps: ready", "failed lamps: talking", "ok voice: -6 dBFS")
	})
}

func TestGuidedTestWithADeadMicrophoneOrNobodyThere(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		devices := hal.Devices{Audio: sim.NewAudio(nil, nil)}
		found, _ := Guide(t.Context(), strings.NewReader("\n"), io.Discard, devices, nil)
		expect(t, found, "failed voice: next to nothing")
		if _, err := Guide(t.Context(), strings.NewReader(""), io.Discard, devices, nil); !errors.Is(err, errNoAnswers) {
			t.Errorf("got %v", err)
		}
	})
}
