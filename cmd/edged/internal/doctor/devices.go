package doctor

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"edged/board"
	"edged/hal"
)

const (
	lines    topic = "lines"
	sound    topic = "sound"
	watchdog topic = "watchdog"

	// devicePatience allows for a slow box's search for sound cards.
	devicePatience = 15 * time.Second
	listenFrames   = 25

	lineRemedy  = "Compare the board file with the wiring, and with what gpioinfo or evtest prints."
	soundRemedy = "Compare sound in the board file with what arecord -l and aplay -l print."
	micRemedy   = "Plug the microphone in, and unmute it and raise its capture level with alsamixer."
)

var errNoAnswer = errors.New("it does not answer")

// within gives up on a device or a disk that hangs, and leaves work behind.
func within(ctx context.Context, patience time.Duration, work func() error) error {
	result := make(chan error, 1)
	go func() { result <- work() }()
	select {
	case err := <-result:
		return err
	case <-time.After(patience):
		return errNoAnswer
	case <-ctx.Done():
		return ctx.Err()
	}
}

func checkDevices(ctx context.Context, p Patient) (found []Finding) {
	var devices hal.Devices
	if p.UsesBoard() {
		hardware, err := p.OpenBoard()
		if err != nil {
			found = append(found, sound.fail(err.Error(), "Install the full build, or take cab and radios out of the configuration."))
		} else {
			defer hardware.Close()
			if !p.Profile.Simulated() {
				devices = hardware.Devices
			}
		}
	}
	ignition, _ := p.Profile.Ignition()
	found = append(found, checkLines(ctx, inputsOf(devices, ignition), devices.Lamps)...)
	if devices.Audio != nil {
		found = append(found, checkSound(ctx, devices.Audio))
	}
	for _, d := range donorsOf(p.Config.Gateway.Radios, devices) {
		found = append(found, d.check(ctx)...)
	}
	return append(found, checkWatchdog(p.Profile)...)
}

// OpenBoard opens what the gateway would, but leaves the sim board's recordings alone.
func (p Patient) OpenBoard() (*board.Hardware, error) {
	options := board.Options{NoCab: p.Config.Gateway.Cab == nil, Radios: map[string]board.Files{}}
	for _, radio := range p.Config.Gateway.Radios {
		options.Radios[radio.Port] = board.Files{}
	}
	return p.Profile.Open(options)
}

func checkWatchdog(profile *board.Profile) []Finding {
	device, present := profile.Watchdog()
	if !present {
		return nil
	}
	if err := device.Check(); err != nil {
		return []Finding{watchdog.fail(err.Error(), "Check watchdog in the board file. Until then a hang would not reset the router.")}
	}
	return []Finding{watchdog.ok(device.Path + " may be opened")}
}

func checkLines(ctx context.Context, inputs []input, lamps map[hal.LampName]hal.Lamp) []Finding {
	found := gather(inputs, func(in input) []Finding { return checkInput(ctx, in) })
	for _, name := range hal.LampNames() {
		if lamp := lamps[name]; lamp != nil {
			if err := lamp.Set(false); err != nil {
				found = append(found, lines.fail(fmt.Sprintf("the %s lamp cannot be driven: %v", name, err), lineRemedy))
			}
		}
	}
	if Count(found, Failed) == 0 && len(inputs)+len(lamps) > 0 {
		found = append(found, lines.ok(fmt.Sprintf("contacts read: %d; lamps claimed: %d", len(inputs), len(lamps))))
	}
	return found
}

func (in input) firstState(ctx context.Context) (hal.ButtonState, error) {
	ctx, stop := context.WithTimeout(ctx, devicePatience)
	defer stop()
	state, err := hal.Failed, errNoAnswer
	in.Watch(ctx, func(first hal.ButtonState, cause error) {
		if ctx.Err() == nil {
			state, err = first, cause
		}
		stop()
	})
	return state, err
}

func checkInput(ctx context.Context, in input) []Finding {
	switch state, err := in.firstState(ctx); {
	case state == hal.Failed:
		return []Finding{lines.fail(fmt.Sprintf("%s cannot be read: %v", in.name, err), lineRemedy)}
	case state == hal.Stuck && !in.latches:
		return []Finding{lines.fail(in.name+" is closed", "Free the button, or correct its polarity (active) in the board file.")}
	case state == hal.Released && in.name == ignitionName:
		return []Finding{lines.warn("the ignition reads off", "If it is on, check its wire and its polarity (active) in the board file.")}
	}
	return nil
}

func checkSound(ctx context.Context, card hal.Audio) Finding {
	heard, err := exchange(ctx, card, nil, listenFrames)
	switch {
	case err != nil:
		return sound.fail("the sound card does not work: "+err.Error(), soundRemedy)
	case peak(heard) == 0:
		return sound.warn("the card plays and captures, but the microphone gives pure silence", micRemedy)
	}
	return sound.ok("the card plays and captures")
}

// exchange opens the card for count frames. It plays say and then silence, and
// returns what the microphone heard meanwhile.
func exchange(ctx context.Context, card hal.Audio, say []hal.Frame, count int) ([]hal.Frame, error) {
	heard, played := make([]hal.Frame, count), make([]hal.Frame, count)
	copy(played, say)
	err := within(ctx, devicePatience+time.Duration(count)*hal.FrameDuration, func() error {
		stream, err := card.Open()
		if err != nil {
			return err
		}
		defer stream.Close()
		written := make(chan error)
		go func() {
			var err error
			for i := 0; i < count && err == nil; i++ {
				err = stream.Write(&played[i])
			}
			written <- err
		}()
		for i := 0; i < count && err == nil; i++ {
			_, err = stream.Read(&heard[i])
		}
		if writeErr := <-written; err == nil {
			err = writeErr
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return heard, nil
}

func peak(frames []hal.Frame) (loudest int) {
	for i := range frames {
		for _, sample := range frames[i] {
			loudest = max(loudest, int(sample), -int(sample))
		}
	}
	return loudest
}

func decibels(sample int) float64 { return 20 * math.Log10(float64(sample)/(math.MaxInt16+1)) }
