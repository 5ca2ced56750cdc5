// Package evdev is buttons that the kernel reports as keys, such as those of USB
// hand microphones and foot switches. A device may come and go at any time. It
// does its own debouncing.
package evdev

import (
	"context"
	"fmt"

	"edged/hal"
	"edged/hal/internal/contact"
)

// Event types, codes and values of linux/input-event-codes.h.
const (
	typeSync    = 0
	typeKey     = 1
	syncReport  = 0
	syncDropped = 3
	keyUp       = 0
	keyDown     = 1
)

// Key says where a key is.
type Key struct {
	// Device is an absolute path, or else a device's name or any part of it.
	Device string
	Code   Code
}

func (k Key) String() string { return fmt.Sprintf("key %s of %q", k.Code, k.Device) }

type event struct {
	kind  uint16
	code  Code
	value int32
}

// source is an open device. Only Close may be called during next.
type source interface {
	next() (event, error)
	isDown(Code) (bool, error)
	Close() error
}

// Button is a key. Its device is open only while it is watched.
type Button struct {
	key  Key
	open func(Key) (source, error)
}

// NewButton returns a button.
func NewButton(key Key) *Button { return &Button{key, open} }

// Watch implements hal.Button. A key that is down when its device appears is
// Stuck. A fault is reported again only if its cause changes.
func (b *Button) Watch(ctx context.Context, report func(hal.ButtonState, error)) {
	contact.Watch(ctx, b.key.String(), report, b.follow)
}

// follow reports the key's states until its device fails or ctx ends.
func (b *Button) follow(ctx context.Context, report func(hal.ButtonState)) error {
	device, err := b.open(b.key)
	if err != nil {
		return err
	}
	defer device.Close()
	defer context.AfterFunc(ctx, func() { device.Close() })()

	state := hal.Failed
	down, err := device.isDown(b.key.Code)
	for ; err == nil; down, err = nextLevel(device, b.key.Code) {
		if next := contact.After(state, down); next != state {
			state = next
			report(state)
		}
	}
	return fmt.Errorf("the device was lost (%w): plug it in again", err)
}

// nextLevel waits for news of a key. After the kernel has dropped events, the
// rest of that report is void and the key's level is asked for.
func nextLevel(device source, code Code) (down bool, err error) {
	for dropped := false; ; {
		e, err := device.next()
		switch {
		case err != nil:
			return false, err
		case e.kind == typeSync && e.code == syncDropped:
			dropped = true
		case dropped && e.kind == typeSync && e.code == syncReport:
			return device.isDown(code)
		case !dropped && e.kind == typeKey && e.code == code && (e.value == keyDown || e.value == keyUp):
			return e.value == keyDown, nil
		}
	}
}
