// Package watchdog is the Linux watchdog device, which resets the machine.
// Opening the device arms it, so only Feed ever does.
package watchdog

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// DefaultTimeout is the longest that a Raspberry Pi's watchdog can count.
const DefaultTimeout = 15 * time.Second

const (
	food = "."
	// magic, written last, tells the kernel that a close is meant.
	magic = "V"
)

// Device says which watchdog, and how patient.
type Device struct {
	Path string
	// Timeout counts in whole seconds. Zero means DefaultTimeout.
	Timeout time.Duration
}

// Check says why the device could not be opened, without arming it.
func (d Device) Check() error {
	return d.explain(unix.Faccessat(unix.AT_FDCWD, d.Path, unix.W_OK, unix.AT_EACCESS))
}

func (d Device) explain(err error) error {
	remedy := ""
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.ENOENT):
		remedy = ": load its driver, or take watchdog out of the board file"
	case errors.Is(err, unix.EACCES), errors.Is(err, unix.EPERM):
		remedy = ": give edged's user access to it"
	case errors.Is(err, unix.EBUSY):
		remedy = ": another program feeds it, as systemd does with RuntimeWatchdogSec; stop that, or take watchdog out of the board file"
	case errors.Is(err, unix.ENOTTY):
		remedy = ": it is no watchdog, so name another in the board file"
	}
	return fmt.Errorf("%s: %w%s", d.Path, err, remedy)
}

// Timer implements hal.Watchdog.
type Timer struct {
	device Device
	fd     int // -1 until armed
}

// New returns a watchdog that is not yet armed.
func New(device Device) *Timer { return &Timer{device: device, fd: -1} }

// Feed opens the device if need be, so one that comes late is taken up.
func (t *Timer) Feed() error {
	if t.fd < 0 {
		if err := t.arm(); err != nil {
			return t.device.explain(err)
		}
	}
	_, err := unix.Write(t.fd, []byte(food))
	if err != nil {
		_ = t.Close()
	}
	return t.device.explain(err)
}

func (t *Timer) arm() error {
	fd, err := unix.Open(t.device.Path, unix.O_WRONLY|unix.O_CLOEXEC|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if err != nil {
		return err
	}
	// A mistaken path could be a disk, so nothing is written until it has answered.
	if _, err := unix.IoctlGetWatchdogInfo(fd); err != nil {
		_ = unix.Close(fd)
		return unix.ENOTTY
	}
	// A watchdog that refuses keeps its own timeout, which is better than none.
	_ = unix.IoctlSetPointerInt(fd, unix.WDIOC_SETTIMEOUT, int(cmp.Or(t.device.Timeout, DefaultTimeout)/time.Second))
	t.fd = fd
	return nil
}

// Close disarms the watchdog, unless its driver was built or loaded with nowayout.
func (t *Timer) Close() error {
	if t.fd < 0 {
		return nil
	}
	_, err := unix.Write(t.fd, []byte(magic))
	err = errors.Join(err, unix.Close(t.fd))
	t.fd = -1
	return t.device.explain(err)
}
