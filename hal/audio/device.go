//go:build cgo

package audio

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/gordonklaus/portaudio"
)

type direction string

const (
	capture  direction = "capture"
	playback direction = "playback"
)

// usualFormats are tried in order; the first needs no conversion.
var usualFormats = []format{
	{16000, 1}, {16000, 2}, {48000, 1}, {48000, 2}, {44100, 1}, {44100, 2},
	{32000, 1}, {32000, 2}, {96000, 1}, {96000, 2}, {8000, 1}, {8000, 2},
}

// device is one running direction of a card.
type device struct {
	*portaudio.Stream
	*converter
	description string
	latency     time.Duration
}

func openDevice(d direction, name string, latency time.Duration, formats []format) (*device, error) {
	info, err := findDevice(d, name)
	if err != nil {
		return nil, err
	}
	opened := &device{description: fmt.Sprintf("%s device %q", d, info.Name), latency: latency}
	for _, f := range formats {
		side := portaudio.StreamDeviceParameters{Device: info, Channels: f.channels, Latency: latency}
		parameters := portaudio.StreamParameters{SampleRate: float64(f.rate), FramesPerBuffer: f.frameSamples(), Flags: portaudio.DitherOff}
		if d == capture {
			parameters.Input, opened.converter = side, newCaptureConverter(f)
		} else {
			parameters.Output, opened.converter = side, newPlaybackConverter(f)
		}
		if opened.Stream, err = portaudio.OpenStream(parameters, opened.card); err == nil {
			break
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s opens in no usual format (%s): check that no other program holds it, or name an ALSA plug device in the board file", opened.description, cause(err))
	}
	if err := opened.Start(); err != nil {
		_ = opened.Close()
		return nil, opened.failure(err)
	}
	return opened, nil
}

func (d *device) failure(err error) error {
	return fmt.Errorf("%s failed (%s): check that it is plugged in", d.description, cause(err))
}

// cause is never empty, as PortAudio's text for an ALSA error can be.
func cause(err error) string {
	var host portaudio.UnanticipatedHostError
	if errors.As(err, &host) && host.Text == "" {
		return "driver error"
	}
	return err.Error()
}

func findDevice(d direction, name string) (*portaudio.DeviceInfo, error) {
	all, err := portaudio.Devices()
	if err != nil {
		return nil, fmt.Errorf("listing sound devices: %w", err)
	}
	if name == "" {
		standard := portaudio.DefaultOutputDevice
		if d == capture {
			standard = portaudio.DefaultInputDevice
		}
		if info, err := standard(); err == nil {
			return info, nil
		}
	}
	return pick(all, d, name)
}

// pick prefers an exact name to a part of one.
func pick(all []*portaudio.DeviceInfo, d direction, name string) (*portaudio.DeviceInfo, error) {
	var present, matching []string
	var match *portaudio.DeviceInfo
	for _, info := range all {
		if d == capture && info.MaxInputChannels == 0 || d == playback && info.MaxOutputChannels == 0 {
			continue
		}
		if info.Name == name {
			return info, nil
		}
		present = append(present, info.Name)
		if strings.Contains(strings.ToLower(info.Name), strings.ToLower(name)) {
			match, matching = info, append(matching, info.Name)
		}
	}
	switch {
	case len(matching) == 1:
		return match, nil
	case len(present) == 0:
		return nil, fmt.Errorf("there is no free %s device: plug in the sound card, and check that edged's user is in the audio group", d)
	case len(matching) == 0:
		return nil, fmt.Errorf("no free %s device is called %q: plug it in, or name one of %q in the board file", d, name, present)
	}
	return nil, fmt.Errorf("the %s device could be any of %q: name one in the board file", d, matching)
}
