// Package gpio is buttons and lamps on the Linux GPIO character device.
//
// A line is claimed through periph's gpioioctl wherever periph can express the
// request; periph.go lists where it cannot, and ioctl.go covers those cases. A
// chip may be missing, come late or go away: that is a fault to report, and the
// line is claimed again as soon as it can be.
package gpio

import (
	"errors"
	"fmt"
	"time"
)

// Pin says where a line is: by Name, on Chip if that is set, or else by Chip
// and Offset.
type Pin struct {
	// Chip is a label ("pinctrl-bcm2711"), a name ("gpiochip0") or a path.
	Chip   string
	Name   string
	Offset int
}

func (p Pin) String() string {
	switch {
	case p.Name == "":
		return fmt.Sprintf("line %d of %s", p.Offset, p.Chip)
	case p.Chip == "":
		return "line " + p.Name
	}
	return fmt.Sprintf("line %s of %s", p.Name, p.Chip)
}

// Bias is the resistor that holds an open input.
type Bias uint8

const (
	// BiasAsIs keeps what the device tree or the boot loader set.
	BiasAsIs Bias = iota
	// PullUp holds the line high.
	PullUp
	// PullDown holds the line low.
	PullDown
	// BiasOff leaves the line to an outside resistor.
	BiasOff
)

// request is how a line is to be claimed. Levels are electrical.
type request struct {
	pin       Pin
	bias      Bias
	output    bool
	startHigh bool
}

// line is a claimed line, for one goroutine at a time.
type line interface {
	// waitEdge returns the level that the oldest unread edge led to, or errNoEdge
	// after the timeout, which must be positive.
	waitEdge(timeout time.Duration) (high bool, err error)
	read() (high bool, err error)
	write(high bool) error
	Close() error
}

var errNoEdge = errors.New("no edge")

type claimFunc func(request) (line, error)

// claim claims a line of the real hardware.
func claim(r request) (line, error) {
	chip, offset, err := locate(r.pin)
	if err != nil {
		return nil, err
	}
	if l := claimByPeriph(chip, offset, r); l != nil {
		return l, nil
	}
	return claimByIoctl(chip, offset, r)
}
