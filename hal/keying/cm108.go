package keying

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"

	"edged/hal"
)

// CM108Key is a GPIO pin of a CM108 or CM119, which is high while keyed.
type CM108Key struct {
	path string
	mask byte

	mu   sync.Mutex
	file *os.File // nil while it cannot be opened
}

// NewCM108Key turns pin 1 to 8 of a hidraw device off. Set tells of a failure.
func NewCM108Key(path string, pin int) *CM108Key {
	k := &CM108Key{path: path, mask: 1 << (pin - 1)}
	_ = k.Set(false)
	return k
}

// Set implements hal.Lamp.
func (k *CM108Key) Set(on bool) (err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.file == nil {
		if k.file, err = os.OpenFile(k.path, os.O_WRONLY, 0); err != nil {
			return fmt.Errorf("CM108: %w", err)
		}
	}
	// The report number, the GPIO mode, the levels, the outputs and a spare.
	message := [5]byte{3: k.mask}
	if on {
		message[2] = k.mask
	}
	if _, err = k.file.Write(message[:]); err != nil {
		_ = k.file.Close()
		k.file = nil
		return fmt.Errorf("CM108: %w", err)
	}
	return nil
}

// Close turns the pin off and gives it up.
func (k *CM108Key) Close() error {
	err := k.Set(false)
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.file == nil {
		return nil // the device is gone, and its pins with it
	}
	file := k.file
	k.file = nil
	return errors.Join(err, file.Close())
}

// CM108Pin is a button's pin, as its bit in the chip's report.
type CM108Pin byte

// The pins that follow their level. The chip latches its other two.
const (
	VolumeUp   CM108Pin = 1 << 0
	VolumeDown CM108Pin = 1 << 1
)

// CM108Input implements hal.Button. The chip reports only changes, so the contact
// counts as open until the first.
type CM108Input struct {
	Path      string
	Pin       CM108Pin
	ActiveLow bool
}

// Watch implements hal.Button.
func (in CM108Input) Watch(ctx context.Context, report func(hal.ButtonState, error)) {
	watch(ctx, "CM108", report, func(read func(bool)) error {
		file, err := os.OpenFile(in.Path, os.O_RDWR, 0)
		if err != nil {
			return err
		}
		defer file.Close()
		defer context.AfterFunc(ctx, func() { _ = file.Close() })()
		read(false)
		for {
			var message [4]byte
			if _, err := file.Read(message[:]); err != nil {
				return err
			}
			low := CM108Pin(message[0])&in.Pin != 0
			read(low == in.ActiveLow)
		}
	})
}
