package board

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"edged/board/document"
	"edged/hal"
	"edged/hal/audio"
	"edged/hal/gpio"
	"edged/hal/keying"
	"edged/hal/sim"
)

const adapterRemedy = "Give its path, such as /dev/hidraw0 or /dev/ttyUSB0."

// radioPort is the wiring of a donor radio. An input that it lacks is nil.
type radioPort struct {
	sound                     audio.Card
	key                       radioKey
	carrier, grant, emergency radioInput
}

// The wirings are plain data, so that two profiles can be compared.
type (
	radioKey interface {
		key(*Hardware) hal.Lamp
		describe() keyWiring
	}
	radioInput interface{ input(*Hardware) hal.Button }

	gpioKey  gpio.Output
	cm108Key struct {
		Path string
		Pin  int
	}
	serialLine struct {
		Path      string
		Line      keying.SerialLine
		ActiveLow bool
	}
	cm108Input   keying.CM108Input
	contactInput struct{ contact }
)

func (k gpioKey) describe() keyWiring    { return keyWiring{GPIO: &k} }
func (k cm108Key) describe() keyWiring   { return keyWiring{CM108: &k} }
func (l serialLine) describe() keyWiring { return keyWiring{Serial: &l} }

func (k gpioKey) key(h *Hardware) hal.Lamp {
	key := gpio.NewLamp(gpio.Output(k))
	h.closers = append(h.closers, key)
	return key
}

func (k cm108Key) key(h *Hardware) hal.Lamp {
	key := keying.NewCM108Key(k.Path, k.Pin)
	h.closers = append(h.closers, key)
	return key
}

func (l serialLine) key(h *Hardware) hal.Lamp { return h.serial(l.Path).Key(l.Line) }

func (l serialLine) input(h *Hardware) hal.Button { return h.serial(l.Path).Input(l.Line, l.ActiveLow) }

func (in cm108Input) input(*Hardware) hal.Button { return keying.CM108Input(in) }

func (in contactInput) input(*Hardware) hal.Button { return in.button() }

// HasRadioPort reports whether the board file wires a radio under that name.
func (p *Profile) HasRadioPort(name string) bool { return p.radios[name].key != nil }

func (w wiring) radios(n document.Node) map[string]radioPort {
	if !n.Present() {
		return nil
	}
	ports := map[string]radioPort{}
	for _, entry := range n.Entries() {
		name, _ := entry.Key.Text()
		port := entry.Value
		port.Keys("sound", "key", "carrier", "grant", "emergency")
		sound := readSound(port.Get("sound"))
		if sound.Capture == "" || sound.Playback == "" {
			entry.Key.Fail("the radio has no sound card of its own", "Under it, write sound: {device: NAME}.")
		}
		port.Get("key").Require("Name the line that makes the radio transmit. " + pinRemedy)
		ports[name] = radioPort{
			sound: sound, key: w.radioKey(port.Get("key")),
			carrier: w.radioInput(port.Get("carrier")), grant: w.radioInput(port.Get("grant")), emergency: w.radioInput(port.Get("emergency")),
		}
	}
	return ports
}

func (w wiring) radioKey(n document.Node) radioKey {
	const usualPin = 3
	switch {
	case !n.Present():
		return nil
	case n.Get("cm108").Present():
		n.Keys("cm108", "gpio")
		path := devicePath(n.Get("cm108"), adapterRemedy)
		pin, _ := n.Get("gpio").Int(1, 8)
		w.claim(n, "the key of "+path)
		return cm108Key{path, cmp.Or(pin, usualPin)}
	case n.Get("serial").Present():
		n.Keys("serial", "line")
		path, line := w.serialLine(n, map[string]keying.SerialLine{"rts": keying.RTS, "dtr": keying.DTR}, "rts")
		return serialLine{Path: path, Line: line}
	}
	return gpioKey(w.output(n))
}

func (w wiring) radioInput(n document.Node) radioInput {
	switch {
	case !n.Present():
		return nil
	case n.Get("cm108").Present():
		n.Keys("cm108", "input", "active")
		in := keying.CM108Input{Path: devicePath(n.Get("cm108"), adapterRemedy), Pin: keying.VolumeDown, ActiveLow: activeLow(n, true)}
		name, _ := document.Choice(n.Get("input"), "volume-down", "volume-up")
		if name == "volume-up" {
			in.Pin = keying.VolumeUp
		}
		w.claim(n, cmp.Or(name, "volume-down")+" of "+in.Path)
		return cm108Input(in)
	case n.Get("serial").Present():
		n.Keys("serial", "line", "active")
		path, line := w.serialLine(n, map[string]keying.SerialLine{"cts": keying.CTS, "dcd": keying.DCD, "dsr": keying.DSR}, "dcd")
		return serialLine{path, line, activeLow(n, false)}
	}
	return contactInput{w.contact(n)}
}

func (w wiring) serialLine(n document.Node, lines map[string]keying.SerialLine, usual string) (string, keying.SerialLine) {
	path := devicePath(n.Get("serial"), adapterRemedy)
	name, _ := document.Choice(n.Get("line"), slices.Sorted(maps.Keys(lines))...)
	name = cmp.Or(name, usual)
	w.claim(n, name+" of "+path)
	return path, lines[name]
}

func (h *Hardware) serial(path string) *keying.Serial {
	if h.serials == nil {
		h.serials = map[string]*keying.Serial{}
	}
	if h.serials[path] == nil {
		h.serials[path] = keying.NewSerial(path)
		h.closers = append(h.closers, h.serials[path])
	}
	return h.serials[path]
}

// Unkey turns off each radio's key, for when edged and its guardians have all been
// killed. Linux has then dropped a serial key, which opening its port would raise.
func (p *Profile) Unkey() error {
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(p.radios)) {
		key := p.radios[name].key
		if _, serial := key.(serialLine); serial {
			continue
		}
		if err := unkey(key); err != nil {
			errs = append(errs, fmt.Errorf("the key of %s: %w", name, err))
		}
	}
	return errors.Join(errs...)
}

// openRadios claims the key of every port, in use or not, so that each is off.
func (h *Hardware) openRadios(p *Profile, inUse map[string]Files) error {
	h.Radios = map[string]hal.Radio{}
	input := func(wired radioInput) hal.Button {
		if wired == nil {
			return nil
		}
		return wired.input(h)
	}
	for name, port := range p.radios {
		var key hal.Lamp
		if _, used := inUse[name]; used {
			key = h.guard(port.key)
		} else {
			key = port.key.key(h)
			_ = key.Set(false) // nobody depends on this port
		}
		h.Radios[name] = hal.Radio{Audio: port.sound, Key: key, Carrier: input(port.carrier), Grant: input(port.grant), Emergency: input(port.emergency)}
	}
	if !p.simulated {
		return nil
	}
	for name, files := range inUse {
		card, err := h.simulatedCard(files)
		if err != nil {
			return err
		}
		h.Radios[name] = hal.Radio{Audio: card, Key: new(sim.Lamp), Carrier: new(sim.Button)}
	}
	return nil
}
