//go:build cgo

package board

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"edged/hal"
	"edged/hal/wav"
)

func TestSimBoardSpeaksOneFileAndRecordsAnother(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		check := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		options := Options{Microphone: filepath.Join(t.TempDir(), "say.wav"), Speaker: filepath.Join(t.TempDir(), "heard.wav")}
		speech := slices.Repeat([]int16{5, -9}, hal.FrameSamples)
		check(wav.WriteFile(options.Microphone, speech))
		h, err := (&Profile{simulated: true}).Open(options)
		check(err)
		stream, err := h.Audio.Open()
		check(err)
		h.Audio.(hal.Prompter).Prompt()
		for range 2 {
			var frame hal.Frame
			_, err := stream.Read(&frame)
			check(errors.Join(err, stream.Write(&frame)))
		}
		check(errors.Join(h.Lamps[hal.ReadyLamp].Set(true), stream.Close(), h.Close(), h.Close()))
		if heard, err := wav.ReadFile(options.Speaker); err != nil || !slices.Equal(heard, speech) {
			t.Errorf("heard %d samples: %v", len(heard), err)
		}
	})
}

func TestSimBoardRefusesBadFiles(t *testing.T) {
	say := filepath.Join(t.TempDir(), "say.wav")
	if err := wav.WriteFile(say, []int16{1}); err != nil {
		t.Fatal(err)
	}
	for want, options := range map[string]Options{
		"microphone: open": {Microphone: say + ".missing", Speaker: say},
		"speaker: open":    {Speaker: filepath.Join(say, "heard.wav")},
		"would overwrite":  {Microphone: say, Speaker: say},
	} {
		if _, err := (&Profile{simulated: true}).Open(options); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	if kept, err := wav.ReadFile(say); len(kept) != 1 {
		t.Errorf("the file was lost: %v", err)
	}
}

func TestMissingChipIsAFaultAndNoOpenError(t *testing.T) {
	p, err := load(t, "version: 1\nbuttons: {ptt: {chip: absent, line: A}}\nselector: [{chip: absent, line: B}]\nlamps: {ready: {chip: absent, line: C}}")
	if err != nil {
		t.Fatal(err)
	}
	h, err := p.Open(Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer h.Close()
	if err := h.Lamps[hal.ReadyLamp].Set(true); !strings.Contains(fmt.Sprint(err), "line C of absent") {
		t.Errorf("the lamp: %v", err)
	}
	for line, button := range map[string]hal.Button{"line A": h.Buttons[hal.PTT], "line B": h.Selector[0]} {
		ctx, stop := context.WithCancel(t.Context())
		button.Watch(ctx, func(state hal.ButtonState, err error) {
			if state != hal.Failed || !strings.Contains(fmt.Sprint(err), line) {
				t.Errorf("%s: got %d, %v", line, state, err)
			}
			stop()
		})
		stop()
	}
}
