package gpio

import (
	"errors"
	"fmt"
	"sync"
	"time"
)

const renewInterval = time.Second

var errClosed = errors.New("the line is closed")

// Output is the wiring of a lamp or a key line.
type Output struct {
	Pin       Pin
	ActiveLow bool
}

// Lamp is an output line. It is inactive at the moment it is claimed. It renews
// its level every second, so it shows the last Set when a lost chip returns.
type Lamp struct {
	output Output
	claim  claimFunc

	mu      sync.Mutex
	line    line // nil while it cannot be claimed
	on      bool
	renewal *time.Timer // nil once closed
}

// NewLamp claims the line if it can, and turns it off. Set tells of a failure.
func NewLamp(output Output) *Lamp { return newLamp(output, claim) }

func newLamp(output Output, claim claimFunc) *Lamp {
	l := &Lamp{output: output, claim: claim}
	l.mu.Lock()
	defer l.mu.Unlock()
	_ = l.drive()
	l.renewal = time.AfterFunc(renewInterval, l.renew)
	return l
}

// Set implements hal.Lamp.
func (l *Lamp) Set(on bool) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.renewal == nil {
		return l.describe(errClosed)
	}
	l.on = on
	return l.describe(l.drive())
}

// Close turns the line off and gives it up.
func (l *Lamp) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.renewal != nil {
		l.renewal.Stop()
		l.renewal = nil
	}
	if l.line == nil {
		return nil
	}
	err := errors.Join(l.line.write(l.level(false)), l.line.Close())
	l.line = nil
	return l.describe(err)
}

func (l *Lamp) renew() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.renewal != nil {
		_ = l.drive() // the next Set tells of a failure that lasts
		l.renewal.Reset(renewInterval)
	}
}

// drive writes the wanted level, claiming the line afresh if need be.
func (l *Lamp) drive() error {
	if l.line != nil {
		if l.line.write(l.level(l.on)) == nil {
			return nil
		}
		_ = l.line.Close()
		l.line = nil
	}
	claimed, err := l.claim(request{pin: l.output.Pin, output: true, startHigh: l.level(false)})
	if err != nil {
		return err
	}
	l.line = claimed
	return claimed.write(l.level(l.on))
}

func (l *Lamp) level(on bool) (high bool) { return on != l.output.ActiveLow }

func (l *Lamp) describe(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("GPIO %s: %w", l.output.Pin, err)
}
