package gpio

import (
	"context"
	"errors"
	"time"

	"edged/hal"
	"edged/hal/internal/contact"
)

// DefaultDebounce outlasts the bounce of ordinary switches.
const DefaultDebounce = 20 * time.Millisecond

const (
	// idleWait bounds each wait for an edge. periph can lose a request to stop
	// waiting, and older kernels do not wake a waiter when its chip is removed.
	idleWait = 250 * time.Millisecond
	// A line that does not settle within these is floating or broken.
	maxBounces    = 1000
	maxBounceTime = time.Second
	// maxEarlyWakes is how many waits in a row may end early with no edge.
	maxEarlyWakes = 10
)

var (
	errChatter = errors.New("the level never settles: check the wiring, and set a bias in the board file")
	errNoWait  = errors.New("the wait for an edge returns at once: check the GPIO driver")
)

// Input is the wiring of a contact.
type Input struct {
	Pin       Pin
	ActiveLow bool
	Bias      Bias
	// Debounce is how long the line must be still to count as settled. Zero
	// means DefaultDebounce.
	Debounce time.Duration
}

// Button is a debounced contact. A press counts from its first edge, so it costs
// no delay and no tap is too short. A release counts once the line has settled,
// so a jolt does not interrupt a held button.
type Button struct {
	input Input
	claim claimFunc
}

// NewButton returns a button. Its line is held only while it is watched.
func NewButton(input Input) *Button {
	if input.Debounce <= 0 {
		input.Debounce = DefaultDebounce
	}
	return &Button{input, claim}
}

// Watch implements hal.Button. A fault is reported again only if its cause changes.
func (b *Button) Watch(ctx context.Context, report func(hal.ButtonState, error)) {
	contact.Watch(ctx, "GPIO "+b.input.Pin.String(), report, b.follow)
}

// follow claims the line and reports its states until it fails or ctx ends.
func (b *Button) follow(ctx context.Context, report func(hal.ButtonState)) error {
	l, err := b.claim(request{pin: b.input.Pin, bias: b.input.Bias})
	if err != nil {
		return err
	}
	defer l.Close()
	c := debouncer{Input: b.input, line: l, report: report, state: hal.Failed}
	for {
		// This comes first, as a line takes a moment to follow its new bias.
		if err := c.settle(ctx); err != nil {
			return err
		}
		if err := c.awaitChange(ctx); err != nil {
			return err
		}
	}
}

// debouncer follows one claimed line.
type debouncer struct {
	Input
	line   line
	report func(hal.ButtonState)
	state  hal.ButtonState // Failed until the first level is known
}

// settle waits until the line is still, and then trusts its level rather than
// its edges, of which the kernel may have dropped some.
func (c *debouncer) settle(ctx context.Context) error {
	giveUp := time.Now().Add(maxBounceTime + 10*c.Debounce)
	for bounces := 0; ; bounces++ {
		moved, err := c.nextEdge(ctx, c.Debounce)
		if err != nil {
			return err
		}
		if !moved {
			break
		}
		if bounces == maxBounces || time.Now().After(giveUp) {
			return errChatter
		}
	}
	high, err := c.line.read()
	if err == nil {
		c.enter(contact.After(c.state, c.closed(high)))
	}
	return err
}

// awaitChange returns at an edge, or when the level shows that one was missed.
func (c *debouncer) awaitChange(ctx context.Context) error {
	for {
		if moved, err := c.nextEdge(ctx, idleWait); moved || err != nil {
			return err
		}
		if high, err := c.line.read(); err != nil || c.closed(high) == (c.state == hal.Released) {
			return err
		}
	}
}

// nextEdge waits for an edge for the whole timeout, and acts on one that is a press.
func (c *debouncer) nextEdge(ctx context.Context, timeout time.Duration) (moved bool, err error) {
	for range maxEarlyWakes {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		began := time.Now()
		high, err := c.line.waitEdge(timeout)
		switch {
		case err == nil:
			if c.closed(high) && c.state == hal.Released {
				c.enter(hal.Pressed)
			}
		case !errors.Is(err, errNoEdge):
			return false, err
		case time.Since(began) < timeout/2:
			continue
		}
		return err == nil, nil
	}
	return false, errNoWait
}

func (c *debouncer) closed(high bool) bool { return high != c.ActiveLow }

func (c *debouncer) enter(state hal.ButtonState) {
	if state != c.state {
		c.state = state
		c.report(state)
	}
}
