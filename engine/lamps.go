package engine

import (
	"context"
	"fmt"
	"maps"
	"sync"
	"time"

	"edged/engine/report"
	"edged/hal"
)

// flashStep is half the period of a fast flash. A slow one takes four times as long.
const flashStep = 125 * time.Millisecond

// lamps shows patterns on the lamps, off the loop.
type lamps struct {
	lines  map[hal.LampName]hal.Lamp
	faults *faults

	mutex    sync.Mutex
	patterns map[hal.LampName]report.Pattern
	changed  chan struct{}
}

func newLamps(lines map[hal.LampName]hal.Lamp, faults *faults) *lamps {
	return &lamps{lines: lines, faults: faults, patterns: map[hal.LampName]report.Pattern{}, changed: make(chan struct{}, 1)}
}

func (l *lamps) set(name hal.LampName, pattern report.Pattern) {
	l.mutex.Lock()
	l.patterns[name] = pattern
	l.mutex.Unlock()
	select {
	case l.changed <- struct{}{}:
	default:
	}
}

// run ticks only while a lamp flashes or has failed, and leaves all dark.
func (l *lamps) run(ctx context.Context) {
	defer l.show(nil, 0)
	for step := 0; ; {
		l.mutex.Lock()
		patterns := maps.Clone(l.patterns)
		l.mutex.Unlock()
		var tick <-chan time.Time
		if l.show(patterns, step) {
			tick = time.After(flashStep)
		}
		select {
		case <-ctx.Done():
			return
		case <-l.changed:
		case <-tick:
			step++
		}
	}
}

func (l *lamps) show(patterns map[hal.LampName]report.Pattern, step int) (again bool) {
	for name, line := range l.lines {
		on := patterns[name] == report.On
		switch patterns[name] {
		case report.FastFlash:
			on, again = step%2 == 0, true
		case report.SlowFlash:
			on, again = step%8 < 4, true
		}
		err := line.Set(on)
		again = again || err != nil
		l.faults.follow(report.FaultCode("lamp-failed:"+name), fmt.Sprintf("the %s lamp cannot be driven", name), lineRemedy, err)
	}
	return again
}
