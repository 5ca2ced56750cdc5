package board

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"time"

	"edged/board/document"
	"edged/hal"
	"edged/hal/audio"
	"edged/hal/gpio"
)

const (
	version                  = "1"
	minDebounce, maxDebounce = time.Millisecond, 200 * time.Millisecond
	minLatency, maxLatency   = hal.FrameDuration, 500 * time.Millisecond
	pinRemedy                = "Write {line: NAME}, or {chip: LABEL, offset: N}."
)

var biases = map[string]gpio.Bias{"pull-up": gpio.PullUp, "pull-down": gpio.PullDown, "none": gpio.BiasOff, "as-is": gpio.BiasAsIs}

func parse(name string, data []byte) (*Profile, error) {
	doc, err := document.Parse(name, data)
	if err != nil {
		return nil, err
	}
	root := doc.Root()
	if !root.Keys("version", "description", "tested", "simulated", "buttons", "selector", "lamps", "sound", "radios", "ignition", "watchdog") {
		return nil, doc.Err()
	}
	if n := root.Get("version"); n.Require("Add the line version: " + version + ".") {
		if text, ok := n.Text(); ok && text != version {
			n.Fail(n.Quoted()+" is not a version that this edged reads", "Write version: "+version+", or upgrade edged.")
		}
	}
	p := &Profile{Name: name}
	p.Description, _ = root.Get("description").Text()
	p.Tested, _ = root.Get("tested").Bool()
	if p.simulated, _ = root.Get("simulated").Bool(); p.simulated {
		for _, key := range []string{"buttons", "selector", "lamps", "sound", "radios", "ignition", "watchdog"} {
			if n := root.Get(key); n.Present() {
				n.Fail("a simulated board has no hardware", "Take this out, or take out simulated.")
			}
		}
	}
	used := make(wiring)
	p.buttons = readNamed(root.Get("buttons"), hal.ButtonNames(), func(n document.Node) contact { return used.contact(n) })
	for _, n := range root.Get("selector").List() {
		p.selector = append(p.selector, used.contact(n))
	}
	p.lamps = readNamed(root.Get("lamps"), hal.LampNames(), used.output)
	p.sound = readSound(root.Get("sound"))
	p.radios = used.radios(root.Get("radios"))
	p.ignition = used.ignition(root.Get("ignition"))
	p.watchdog = readWatchdog(root.Get("watchdog"))
	if err := doc.Err(); err != nil {
		return nil, err
	}
	return p, nil
}

// readNamed reads a mapping whose keys are some of names.
func readNamed[Name ~string, T any](n document.Node, names []Name, read func(document.Node) T) map[Name]T {
	found := make(map[Name]T)
	for _, entry := range n.Entries() {
		name, known := document.Choice(entry.Key, names...)
		if _, twice := found[name]; known && twice {
			entry.Key.Fail(string(name)+" is given twice", "Take one out.")
		}
		if !entry.Value.Present() {
			entry.Key.Fail("no line is given", pinRemedy)
		}
		found[name] = read(entry.Value)
	}
	return found
}

// wiring holds the line of the file at which each pin or key was first used.
type wiring map[string]int

func (w wiring) claim(n document.Node, what string) {
	if first, taken := w[what]; taken {
		n.Fail(fmt.Sprintf("%s is also used on line %d of this file", what, first), "Give each contact and lamp a line or key of its own.")
	} else {
		w[what] = n.Line()
	}
}

func (w wiring) input(n document.Node, moreKeys ...string) gpio.Input {
	in := gpio.Input{Pin: w.pin(n, append(moreKeys, "bias", "debounce")...), ActiveLow: activeLow(n, true), Bias: gpio.PullDown}
	pressing := gpio.PullUp
	if in.ActiveLow {
		in.Bias, pressing = gpio.PullUp, gpio.PullDown
	}
	if name, ok := document.Choice(n.Get("bias"), "pull-up", "pull-down", "none", "as-is"); ok {
		if biases[name] == pressing {
			n.Get("bias").Fail(name+" would hold the contact pressed", "Pair pull-up with active: low, and pull-down with active: high.")
		}
		in.Bias = biases[name]
	}
	in.Debounce = durationWithin(n.Get("debounce"), minDebounce, maxDebounce)
	return in
}

func (w wiring) output(n document.Node) gpio.Output {
	return gpio.Output{Pin: w.pin(n), ActiveLow: activeLow(n, false)}
}

func (w wiring) pin(n document.Node, moreKeys ...string) gpio.Pin {
	var pin gpio.Pin
	var ok bool
	if n.IsMapping() {
		n.Keys(append([]string{"line", "chip", "offset", "active"}, moreKeys...)...)
		pin, ok = readPin(n)
	} else {
		pin.Name, ok = lineName(n)
	}
	if ok {
		w.claim(n, "GPIO "+pin.String())
	}
	return pin
}

func readPin(n document.Node) (pin gpio.Pin, ok bool) {
	line, chip, offset := n.Get("line"), n.Get("chip"), n.Get("offset")
	pin.Chip, _ = chip.Text()
	if isNumber(pin.Chip) {
		pin.Chip = "gpiochip" + pin.Chip
	}
	switch {
	case line.Present() && offset.Present():
		n.Fail("both line and offset are given", pinRemedy)
	case line.Present():
		pin.Name, ok = lineName(line)
	case !offset.Present():
		n.Fail("no line is given", pinRemedy)
	case pin.Chip == "":
		n.Fail("an offset needs a chip", pinRemedy)
	default:
		pin.Offset, ok = offset.Int(0, math.MaxUint16)
	}
	return pin, ok
}

func lineName(n document.Node) (string, bool) {
	name, ok := n.Text()
	if ok && (name == "" || isNumber(name)) {
		n.Fail(n.Quoted()+" is not a line's name", pinRemedy)
		return "", false
	}
	return name, ok
}

func devicePath(n document.Node, remedy string) string {
	path, ok := n.Text()
	if ok && !filepath.IsAbs(path) {
		n.Fail(n.Quoted()+" is not a device's path", remedy)
	}
	return path
}

func isNumber(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func activeLow(n document.Node, byDefault bool) bool {
	if level, ok := document.Choice(n.Get("active"), "low", "high"); ok {
		return level == "low"
	}
	return byDefault
}

func readSound(n document.Node) audio.Card {
	n.Keys("device", "capture", "playback", "latency")
	both, _ := n.Get("device").Text()
	card := audio.Card{Capture: both, Playback: both, Latency: durationWithin(n.Get("latency"), minLatency, maxLatency)}
	if name, ok := n.Get("capture").Text(); ok {
		card.Capture = name
	}
	if name, ok := n.Get("playback").Text(); ok {
		card.Playback = name
	}
	return card
}

// durationWithin returns 0, which drivers take as their default, if n is absent.
func durationWithin(n document.Node, low, high time.Duration) time.Duration {
	d, ok := n.Duration()
	if ok && (d < low || d > high) {
		n.Fail(n.Quoted()+" is out of range", fmt.Sprintf("Give a time from %v to %v.", low, high))
	}
	return d
}
