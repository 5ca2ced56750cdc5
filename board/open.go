package board

import (
	"errors"
	"io"

	"edged/hal"
	"edged/hal/codec"
	"edged/hal/echo"
	"edged/hal/gpio"
	"edged/hal/keying"
	"edged/hal/telephony"
)

// Options say what is in use. Only a simulated board heeds the WAV files.
type Options struct {
	// Microphone is spoken from its start at each press. Empty means silence.
	Microphone string
	// Speaker records all that is played. Empty means that nothing is recorded.
	Speaker string
	// Radios names the ports in use, each with the files of its card. On a real
	// board each one's key is driven by a second process, which turns it off if
	// this one dies or lets hal.KeyLease lapse.
	Radios map[string]Files
	// NoCab leaves the cab's lines and card alone, on any board.
	NoCab bool
}

// Files are a simulated card's, with the meanings that they have in Options.
type Files struct{ Microphone, Speaker string }

// Hardware is an open board. Position is left for the caller to set.
type Hardware struct {
	hal.Devices
	closers []io.Closer
	serials map[string]*keying.Serial
}

// Open makes the board's devices, with every lamp off. A missing chip or sound
// card is no error here: the devices report it, and recover when it comes.
func (p *Profile) Open(options Options) (*Hardware, error) {
	amrwb, err := codec.New()
	if err != nil {
		return nil, err
	}
	h := &Hardware{Devices: hal.Devices{
		Buttons:   make(map[hal.ButtonName]hal.Button),
		Lamps:     make(map[hal.LampName]hal.Lamp),
		Codec:     amrwb,
		Echo:      echo.New(),
		Telephony: telephony.Codecs{},
	}}
	switch err = h.openRadios(p, options.Radios); {
	case err != nil || options.NoCab:
	case p.simulated:
		err = h.simulate(options)
	default:
		h.wire(p)
	}
	if err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

func (h *Hardware) wire(p *Profile) {
	h.Audio = p.sound
	for name, contact := range p.buttons {
		h.Buttons[name] = contact.button()
	}
	for _, contact := range p.selector {
		h.Selector = append(h.Selector, contact.button())
	}
	for name, output := range p.lamps {
		lamp := gpio.NewLamp(output)
		h.Lamps[name] = lamp
		h.closers = append(h.closers, lamp)
	}
}

// Close turns the lamps off and completes the speaker file. Call it once the
// engine has stopped. It tells of a recording that was cut short.
func (h *Hardware) Close() error {
	var errs []error
	for _, closer := range h.closers {
		errs = append(errs, closer.Close())
	}
	h.closers = nil
	return errors.Join(errs...)
}
