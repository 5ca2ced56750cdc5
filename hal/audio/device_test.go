//go:build cgo

package audio

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gordonklaus/portaudio"

	"edged/hal"
	"edged/hal/internal/soundtest"
)

func TestPick(t *testing.T) {
	all := []*portaudio.DeviceInfo{
		{Name: "HDMI Audio (hw:0,0)", MaxOutputChannels: 2},
		{Name: "USB Audio (hw:1,0)", MaxInputChannels: 1, MaxOutputChannels: 2},
		{Name: "sysdefault", MaxOutputChannels: 2},
		{Name: "default", MaxOutputChannels: 2},
	}
	for _, c := range []struct {
		d          direction
		name, want string
	}{
		{playback, "default", "default"},
		{playback, "usb", "USB Audio"},
		{capture, "audio", "USB Audio"},
		{playback, "audio", "the playback device could be any of"},
		{capture, "hdmi", `no free capture device is called "hdmi": plug it in, or name one of ["USB Audio (hw:1,0)"]`},
	} {
		info, err := pick(all, c.d, c.name)
		got := fmt.Sprint(err)
		if err == nil {
			got = info.Name
		}
		if !strings.HasPrefix(got, c.want) {
			t.Errorf("%s %q: got %s", c.d, c.name, got)
		}
	}
}

func TestEveryFormatCarriesSpeechWithoutAllocating(t *testing.T) {
	speech := soundtest.Speech(t)[:25*hal.FrameSamples]
	for _, f := range usualFormats {
		out, in, heard := newPlaybackConverter(f), newCaptureConverter(f), slices.Clone(speech)
		loop := func(frame []int16) {
			out.toCard((*hal.Frame)(frame))
			copy(in.card, out.card)
			in.fromCard((*hal.Frame)(frame))
		}
		for frame := range slices.Chunk(heard, hal.FrameSamples) {
			loop(frame)
		}
		if c, _ := soundtest.Match(speech[:len(speech)-200], heard, 0, 200); c < 0.98 {
			t.Errorf("%v: correlation %.3f", f, c)
		}
		if n := testing.AllocsPerRun(3, func() { loop(heard) }); n != 0 {
			t.Errorf("%v: %v allocations per frame", f, n)
		}
	}
}
