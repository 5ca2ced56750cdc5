//go:build cgo

package audio

import (
	"os"
	"path/filepath"
	"slices"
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

// PortAudio's list has no card that was busy, and keeps the name of one that is gone.
func TestACardThatComesFreeOrIsSwappedCountsAsNew(t *testing.T) {
	root := t.TempDir()
	put := func(name, content string) {
		path := filepath.Join(root, name)
		if os.MkdirAll(filepath.Dir(path), 0o700) != nil || os.WriteFile(path+"~", []byte(content), 0o600) != nil || os.Rename(path+"~", path) != nil {
			t.Fatal("cannot write", path)
		}
	}
	put("dev/snd/pcmC1D0p", "")
	put("proc/asound/card1/pcm0p/info", "subdevices_count: 1\nsubdevices_avail: 0\n")
	if held := usableNodesUnder(root); len(held) != 0 {
		t.Errorf("a held card is usable: %v", held)
	}
	put("proc/asound/card1/pcm0p/info", "subdevices_count: 1\nsubdevices_avail: 1\n")
	free := usableNodesUnder(root)
	if len(free) != 1 || !slices.Equal(free, usableNodesUnder(root)) {
		t.Errorf("a free card is %v", free)
	}
	put("dev/snd/pcmC1D0p", "")
	if swapped := usableNodesUnder(root); slices.Equal(swapped, free) {
		t.Errorf("another card with that number is still %v", swapped)
	}
}
