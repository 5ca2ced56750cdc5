package board

import (
	"strings"

	"edged/board/document"
	"edged/hal"
	"edged/hal/evdev"
	"edged/hal/gpio"
)

// contact is the wiring of a button: a line or a key.
type contact interface{ button() hal.Button }

type (
	line gpio.Input
	key  evdev.Key
)

func (l line) button() hal.Button { return gpio.NewButton(gpio.Input(l)) }

func (k key) button() hal.Button { return evdev.NewButton(evdev.Key(k)) }

func (w wiring) contact(n document.Node, moreKeys ...string) contact {
	if !n.Get("device").Present() && !n.Get("key").Present() {
		return line(w.input(n, moreKeys...))
	}
	const remedy = "Write {device: NAME, key: KEY_F13}, as evtest shows them."
	n.Keys(append(moreKeys, "device", "key")...)
	var k evdev.Key
	if device := n.Get("device"); device.Require(remedy) {
		text, ok := device.Text()
		if k.Device = strings.TrimSpace(text); ok && k.Device == "" {
			device.Fail("the device's name is empty", remedy)
		}
	}
	if code := n.Get("key"); code.Require(remedy) {
		text, ok := code.Text()
		var known bool
		if k.Code, known = evdev.ParseCode(text); ok && !known {
			code.Fail(code.Quoted()+" is not a key that edged knows", "Write a name such as KEY_F13 or BTN_0, or the number that evtest shows.")
		}
	}
	if k.Device != "" && k.Code != 0 {
		w.claim(n, k.String())
	}
	return key(k)
}
