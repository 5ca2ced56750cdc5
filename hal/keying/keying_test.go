package keying

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"

	"edged/hal"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// watching returns a function that requires a contact's next state.
func watching(t *testing.T, b hal.Button) func(hal.ButtonState) {
	states := make(chan hal.ButtonState, 16)
	go b.Watch(t.Context(), func(state hal.ButtonState, _ error) { states <- state })
	return func(want hal.ButtonState) {
		t.Helper()
		if got := <-states; got != want {
			t.Fatalf("got state %d, want %d", got, want)
		}
	}
}

func TestCM108KeyComesLateAndEndsOff(t *testing.T) {
	path := filepath.Join(t.TempDir(), "hidraw")
	key := NewCM108Key(path, 3)
	if key.Set(false) == nil {
		t.Error("a missing device is no error")
	}
	must(t, os.WriteFile(path, nil, 0o600))
	must(t, key.Set(true))
	must(t, key.Close())
	if got, _ := os.ReadFile(path); !bytes.Equal(got, []byte{0, 0, 4, 4, 0, 0, 0, 0, 4, 0}) {
		t.Errorf("wrote %x", got)
	}
}

func TestCM108InputFollowsItsOwnPin(t *testing.T) {
	path := filepath.Join(t.TempDir(), "hidraw")
	must(t, unix.Mkfifo(path, 0o600))
	next := watching(t, CM108Input{Path: path, Pin: VolumeDown, ActiveLow: true})
	next(hal.Released)
	must(t, os.WriteFile(path, []byte{1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 1, 0, 0, 0}, 0))
	next(hal.Pressed)
	next(hal.Released)
}

type fakeModem struct {
	lines  atomic.Int32
	pulled atomic.Bool
}

func (m *fakeModem) set(lines SerialLine, on bool) error {
	if m.lines.And(^int32(lines)); on {
		m.lines.Or(int32(lines))
	}
	return nil
}

func (m *fakeModem) get() (SerialLine, error) {
	if m.pulled.Load() {
		return 0, unix.EIO
	}
	return SerialLine(m.lines.Load()), nil
}

func (*fakeModem) Close() error { return nil }

func TestSerialKeyIsOffAfterEveryOpenAndAtClose(t *testing.T) {
	m := new(fakeModem)
	m.lines.Store(int32(DCD))
	port := &Serial{open: func(string) (modem, error) { return m, m.set(RTS|DTR, true) }}
	outputs := func(want SerialLine) {
		t.Helper()
		if got := SerialLine(m.lines.Load()) & (RTS | DTR); got != want {
			t.Fatalf("outputs are %#x, want %#x", got, want)
		}
	}
	next := watching(t, port.Input(DCD, false))
	next(hal.Stuck)
	outputs(0)
	must(t, m.set(DCD, false))
	next(hal.Released)
	must(t, m.set(DCD, true))
	next(hal.Pressed)
	m.pulled.Store(true)
	next(hal.Failed)
	m.pulled.Store(false)
	must(t, port.Key(RTS).Set(true))
	outputs(RTS)
	must(t, port.Close())
	outputs(0)
}

func TestAFileIsNoSerialPort(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, nil, 0o600))
	if err := NewSerial(path).Key(RTS).Set(true); !errors.Is(err, unix.ENOTTY) {
		t.Errorf("got %v", err)
	}
}
