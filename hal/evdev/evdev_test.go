package evdev

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"edged/hal"
	"edged/hal/internal/contact"
)

const pedal, other Code = 48, 30

// fake is a device whose level and events are set apart, as they are when the
// kernel drops events.
type fake struct {
	events chan event
	down   atomic.Bool
	gone   chan struct{}
	once   sync.Once
}

func (f *fake) next() (event, error) {
	select {
	case e := <-f.events:
		return e, nil
	case <-f.gone:
		return event{}, errors.New("no such device")
	}
}

func (f *fake) isDown(Code) (bool, error) { return f.down.Load(), nil }

func (f *fake) Close() error {
	f.once.Do(func() { close(f.gone) })
	return nil
}

func TestKeyThroughItsDevicesComingAndGoing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ports, states := make(chan *fake, 1), make(chan hal.ButtonState, 16)
		button := &Button{Key{"pedal", pedal}, func(Key) (source, error) {
			if len(ports) == 0 {
				return nil, errors.New("absent")
			}
			return <-ports, nil
		}}
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go button.Watch(ctx, func(state hal.ButtonState, _ error) { states <- state })
		expect := func(when string, want ...hal.ButtonState) {
			t.Helper()
			time.Sleep(5*contact.RetryInterval + time.Millisecond)
			var got []hal.ButtonState
			for len(states) > 0 {
				got = append(got, <-states)
			}
			if !slices.Equal(got, want) {
				t.Fatalf("%s: got %v, want %v", when, got, want)
			}
		}
		plug := func(down bool) *fake {
			f := &fake{events: make(chan event, 16), gone: make(chan struct{})}
			f.down.Store(down)
			ports <- f
			return f
		}
		send := func(f *fake, events ...event) {
			for _, e := range events {
				f.events <- e
			}
		}
		press, release, repeat := event{typeKey, pedal, keyDown}, event{typeKey, pedal, keyUp}, event{typeKey, pedal, 2}

		expect("absent", hal.Failed)
		f := plug(true)
		send(f, repeat)
		expect("plugged in with the key down", hal.Stuck)
		send(f, release, event{typeKey, other, keyDown}, press, repeat, release, press)
		expect("a tap, and a press", hal.Released, hal.Pressed, hal.Released, hal.Pressed)
		f.down.Store(false)
		send(f, event{typeSync, syncDropped, 0}, press, event{typeSync, syncReport, 0})
		expect("the release was dropped", hal.Released)
		send(f, press)
		expect("a press", hal.Pressed)
		f.Close()
		expect("pulled out while pressed, and then not found", hal.Failed, hal.Failed)
		send(plug(false), press)
		expect("plugged in again", hal.Released, hal.Pressed)
	})
}

func TestFindTakesTheOneDeviceWithTheNameAndTheKey(t *testing.T) {
	var keys keySet
	keys[0] = 1 << other
	present := []candidate{
		{"event0", "Hand Mic", keySet{}}, {"event1", "Hand Mic Keyboard", keys},
		{"event2", "Pedal", keys}, {"event3", "Pedal II", keys}, {"event4", "Dial", keySet{}},
	}
	for name, want := range map[string]string{
		"hand mic": "event1<nil>", "Pedal": "event2<nil>", "pedal": "event2 or event3", "Dial": "no such key", "Horn": `"Pedal II"`,
	} {
		if path, err := find(present, Key{name, other}); !strings.Contains(path+fmt.Sprint(err), want) {
			t.Errorf("%s: got %q, %v", name, path, err)
		}
	}
}

func TestPathOfNoInputDevice(t *testing.T) {
	dir := t.TempDir()
	for path, want := range map[string]string{dir: "does not answer as an input device", filepath.Join(dir, "event0"): "plug it in"} {
		if _, err := open(Key{path, pedal}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestNamesAreTheKernels(t *testing.T) {
	header, err := os.ReadFile("/usr/include/linux/input-event-codes.h")
	if err != nil {
		t.Fatalf("%v: install linux-libc-dev", err)
	}
	known := map[string]Code{}
	for _, match := range regexp.MustCompile(`#define (\w+)\s+(\d\w*)`).FindAllStringSubmatch(string(header), -1) {
		number, _ := strconv.ParseUint(match[2], 0, 16)
		known[match[1]] = Code(number)
	}
	for name := range namedCodes {
		if code, ok := ParseCode(strings.ToLower(name)); !ok || code != known[name] {
			t.Errorf("%s is %d, not %d", name, known[name], code)
		}
	}
}

func FuzzParseCode(f *testing.F) {
	for _, seed := range []string{"KEY_F13", "btn_0", "030", "0x2ff", "768", "0", "-1", ""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		code, ok := ParseCode(text)
		if again, _ := ParseCode(code.String()); ok && (code == 0 || code > maxCode || again != code) {
			t.Errorf("%q gave %d, and then %d", text, code, again)
		}
	})
}
