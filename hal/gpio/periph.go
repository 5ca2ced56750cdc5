package gpio

import (
	"errors"
	"os"
	"sync"
	"time"

	"periph.io/x/conn/v3/driver/driverreg"
	"periph.io/x/conn/v3/gpio"
	"periph.io/x/host/v3/gpioioctl"
)

// periphChips are the chips that were there when the first line was claimed.
// Only gpioioctl is linked in: host.Init would also load drivers that map the
// processor's registers.
var periphChips = sync.OnceValue(func() []*gpioioctl.GPIOChip {
	// On meeting an alias of a chip, or a chip that does not answer, periph closes
	// a descriptor twice, which can close another goroutine's socket.
	paths := chipPaths()
	if chips, _ := readChips(paths); len(chips) != len(paths) {
		return nil
	}
	if _, err := driverreg.Init(); err != nil {
		return nil
	}
	return gpioioctl.Chips
})

// claimByPeriph returns nil where periph v3.8.5 cannot serve:
//   - an output that must start high, since periph drives it low first;
//   - a bias that must be turned off, which periph never asks for;
//   - a line with no name of its own, since only a LineSet tells an edge's
//     direction and returns errors, and a LineSet is made from names;
//   - a chip that came later, since periph looks once;
//   - a refusal, since periph's errors drop the errno that explains it.
func claimByPeriph(c chip, offset int, r request) line {
	if r.startHigh || r.bias == BiasOff {
		return nil
	}
	direction, edges := gpioioctl.LineInput, gpio.BothEdges
	if r.output {
		direction, edges = gpioioctl.LineOutput, gpio.NoEdge
	}
	pull := map[Bias]gpio.Pull{BiasAsIs: gpio.PullNoChange, PullUp: gpio.PullUp, PullDown: gpio.PullDown}[r.bias]
	for _, known := range periphChips() {
		if known.Name() != c.name || offset >= known.LineCount() {
			continue
		}
		name := known.ByNumber(offset).Name()
		if name == "" || known.ByName(name).Number() != offset {
			return nil
		}
		if set, err := known.LineSet(direction, edges, pull, name); err == nil {
			return periphLine{set}
		}
	}
	return nil
}

// periphLine is a LineSet of one line.
type periphLine struct{ set *gpioioctl.LineSet }

func (l periphLine) waitEdge(timeout time.Duration) (bool, error) {
	_, edge, err := l.set.WaitForEdge(timeout)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return false, errNoEdge
	}
	return edge == gpio.RisingEdge, err
}

func (l periphLine) read() (bool, error) {
	bits, err := l.set.Read(1)
	return bits&1 != 0, err
}

func (l periphLine) write(high bool) error { return l.set.Out(gpio.GPIOValue(bit(high)), 1) }

func (l periphLine) Close() error { return l.set.Close() }
