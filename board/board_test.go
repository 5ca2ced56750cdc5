package board

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"edged/board/document"
	"edged/hal"
	"edged/hal/audio"
	"edged/hal/gpio"
	"edged/hal/watchdog"
)

const router = `version: 1
description: Café router
buttons:
  ptt: PTT
  next-group: {chip: 1, offset: 0, active: high, debounce: 5ms}
  replay: {device: Foot Switch, key: KEY_B}
selector:
  - {line: SEL, chip: left, bias: none}
  - {line: SEL, chip: right, bias: as-is}
lamps:
  ready: READY
  emergency: {chip: expander, offset: 7, active: low}
sound:
  device: USB
  playback: amplifier
  latency: 40ms
ignition: {line: IGN, delay: 30s}
watchdog: /dev/watchdog1
`

func load(t *testing.T, text string) (*Profile, error) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "router.yaml"), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load("router.yaml", dir)
}

func TestAFileMeansTheSameHoweverItIsSaved(t *testing.T) {
	want := Profile{
		Description: "Café router",
		buttons: map[hal.ButtonName]contact{
			hal.PTT:       line{Pin: gpio.Pin{Name: "PTT"}, ActiveLow: true, Bias: gpio.PullUp},
			hal.NextGroup: line{Pin: gpio.Pin{Chip: "gpiochip1"}, Bias: gpio.PullDown, Debounce: 5 * time.Millisecond},
			hal.Replay:    key{Device: "Foot Switch", Code: 48},
		},
		selector: []contact{
			line{Pin: gpio.Pin{Name: "SEL", Chip: "left"}, ActiveLow: true, Bias: gpio.BiasOff},
			line{Pin: gpio.Pin{Name: "SEL", Chip: "right"}, ActiveLow: true, Bias: gpio.BiasAsIs},
		},
		lamps: map[hal.LampName]gpio.Output{
			hal.ReadyLamp:     {Pin: gpio.Pin{Name: "READY"}},
			hal.EmergencyLamp: {Pin: gpio.Pin{Chip: "expander", Offset: 7}, ActiveLow: true},
		},
		sound:    audio.Card{Capture: "USB", Playback: "amplifier", Latency: 40 * time.Millisecond},
		ignition: &ignition{line{Pin: gpio.Pin{Name: "IGN"}, ActiveLow: true, Bias: gpio.PullUp}, 30 * time.Second},
		watchdog: watchdog.Device{Path: "/dev/watchdog1"},
	}
	wide, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+router)))
	for name, text := range map[string]string{
		"plain":        router,
		"BOM and CRLF": "\ufeff" + strings.ReplaceAll(router, "\n", "\r\n"),
		"UTF-16":       string(wide),
		"Windows-1252": strings.ReplaceAll(router, "é", "\xe9"),
		"other case":   strings.NewReplacer("high", "High", "as-is", "AS_IS", "ptt:", "PTT:", "next-group", "Next_Group").Replace(router),
	} {
		got, err := load(t, text)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if want.Name = got.Name; !reflect.DeepEqual(*got, want) {
			t.Errorf("%s: got %+v", name, *got)
		}
	}
}

func TestEveryProblemComesAtOnceWithItsLine(t *testing.T) {
	rows := [][2]string{
		{"version: 2", "not a version"},
		{"buttoms: {}", `Did you mean "buttons"`},
		{"buttons:"},
		{"  ptt: {line: A, bias: pull-down}", "would hold the contact pressed"},
		{"  emergancy: B", `Did you mean "emergency"`},
		{"  cancel: 17", "not a line's name"},
		{"  peril: {offset: 3}", "needs a chip"},
		{"  replay: {line: C, debounce: 20}", "unit"},
		{"  volume-up: {line: D, debounce: 2s}", "out of range"},
		{"  volume-down: {line: E, offset: 1}", "both line and offset"},
		{"  next-group: ~", "no line is given"},
		{"  PTT: F", "given twice"},
		{"lamps:"},
		{"  ready: A", "also used on line 4"},
		{"  talking: {line: G, bias: none}", `unknown key "bias"`},
		{"  receiving: {line: H, active: maybe}", "low, high"},
		{"  emergency: {chip: soc, offset: -1}", "-1"},
		{"sound: {latency: 1ms}", "out of range"},
		{"selector:"},
		{"  - {device: Pedal, key: KEY_A}"},
		{"  - {device: Pedal, key: 30}", "also used on line 20"},
		{"  - {device: Pedal, key: F13}", "is not a key"},
		{"  - {device: Pedal}", "key is missing"},
		{"  - {key: KEY_B}", "device is missing"},
		{"  - {device: Pedal, key: KEY_C, active: low}", `unknown key "active"`},
		{"ignition: {line: I, delay: 100ms}", "out of range"},
		{"watchdog:"},
		{"  device: watchdog0", "not a device's path"},
		{"  timeout: 1s", "out of range"},
	}
	var text string
	for _, row := range rows {
		text += row[0] + "\n"
	}
	_, err := load(t, text)
	var problems document.Problems
	if !errors.As(err, &problems) {
		t.Fatalf("got %v", err)
	}
	for i, row := range rows {
		if row[1] == "" {
			continue
		}
		if len(problems) == 0 || problems[0].Line != i+1 || problems[0].Remedy == "" ||
			!strings.HasSuffix(problems[0].File, "router.yaml") || !strings.Contains(problems[0].String(), row[1]) {
			t.Fatalf("line %d should say %q, in:\n%v", i+1, row[1], err)
		}
		problems = problems[1:]
	}
	if len(problems) != 0 {
		t.Errorf("also got %v", problems)
	}
}

func TestFilesThatAreNoBoard(t *testing.T) {
	for text, want := range map[string]string{
		"tested: true": "version is missing",
		"- ptt":        "expected keys",
		"version: 1\nsimulated: yes\nlamps: {ready: A}": "has no hardware",
	} {
		if _, err := load(t, text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func TestBuiltInBoards(t *testing.T) {
	for _, name := range Names() {
		if p, err := Load(strings.ToUpper(name), ""); err != nil || p.Name != name || p.Description == "" || p.Simulated() != (name == "sim") {
			t.Errorf("%s: got %+v, %v", name, p, err)
		}
	}
	if p, err := Load("", ""); err != nil || !p.Simulated() {
		t.Errorf("the default: %v", err)
	}
	for name, want := range map[string]string{"genric": `Did you mean "generic"`, "mine.yaml": "mine.yaml: no such file"} {
		if _, err := Load(name, t.TempDir()); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestTheManualsExampleLoads(t *testing.T) {
	manual, err := os.ReadFile("../docs/boards.md")
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(manual), "```yaml\n")
	example, _, _ := strings.Cut(rest, "```")
	if _, err := load(t, example); err != nil {
		t.Error(err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(router))
	f.Add([]byte("~"))
	f.Add([]byte("version: 1\nselector: [~, [a], {}]\nsound: x"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var problems document.Problems
		if p, err := parse("fuzz", data); (p == nil) != errors.As(err, &problems) {
			t.Errorf("got %v, %v", p, err)
		}
	})
}
