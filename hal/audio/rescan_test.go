//go:build cgo

package audio

import (
	"os"
	"testing"

	"edged/hal"
)

func TestCardThatComesBesideARunningOneIsFound(t *testing.T) {
	privateSound(t)()
	first := mustOpen(t, Card{Latency: slack}, usualFormats)
	late := Card{Capture: "late_card", Playback: "late_card", Latency: slack}
	path := os.Getenv("ALSA_CONFIG_PATH")
	config, err := os.ReadFile(path)
	if err == nil {
		err = os.WriteFile(path+".new", append(config, "pcm.late_card { type asym; playback.pcm cab_speaker; capture.pcm cab_microphone }\n"...), 0o600)
	}
	if err != nil || os.Rename(path+".new", path) != nil {
		t.Fatal("cannot add the card", err)
	}
	if _, err := late.Open(); err == nil {
		t.Fatal("PortAudio saw the card by itself")
	}
	presentDevices = func() []string { return []string{"late"} }
	t.Cleanup(func() { presentDevices = usableNodes })
	for _, s := range []hal.AudioStream{mustOpen(t, late, usualFormats), first} {
		if _, err := s.Read(new(hal.Frame)); err != nil {
			t.Error(err)
		}
	}
}
