package board

import (
	"reflect"
	"strings"
	"testing"

	"edged/hal/keying"
)

func TestRadioWiringOfEveryKind(t *testing.T) {
	p, err := parse("b.yaml", []byte(`version: 1
radios:
  vhf: {sound: {device: a}, key: {line: KEY, active: low}, carrier: COR}
  uhf: {sound: {device: b}, key: {cm108: /x/hid}, carrier: {cm108: /x/hid}}
  air: {sound: {device: c}, key: {serial: /x/tty, line: DTR}, grant: {serial: /x/tty, line: cts, active: low}}
`))
	if err != nil {
		t.Fatal(err)
	}
	got := []any{p.radios["vhf"].key.(gpioKey).ActiveLow, p.radios["uhf"].key, p.radios["uhf"].carrier, p.radios["air"].key, p.radios["air"].grant, p.radios["air"].carrier}
	want := []any{true, cm108Key{"/x/hid", 3}, cm108Input{"/x/hid", keying.VolumeDown, true}, serialLine{"/x/tty", keying.DTR, false}, serialLine{"/x/tty", keying.CTS, true}, nil}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestBadRadioWiringIsNamed(t *testing.T) {
	for wiring, want := range map[string]string{
		"{key: K}":             "no sound card",
		"{sound: {device: a}}": "key is missing",
		"{sound: {device: a}, key: K, carrier: K}":               "also used",
		"{sound: {device: a}, key: {cm108: hid}}":                "not a device's path",
		"{sound: {device: a}, key: {serial: /x/tty, line: cts}}": "cts",
	} {
		if _, err := parse("b.yaml", []byte("version: 1\nradios: {vhf: "+wiring+"}")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", wiring, err, want)
		}
	}
}
