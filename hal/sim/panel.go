package sim

import (
	"context"
	"sync"
	"sync/atomic"

	"edged/hal"
)

// Lamp remembers how it was set. The zero value is off.
type Lamp struct{ on atomic.Bool }

// Set never fails.
func (l *Lamp) Set(on bool) error {
	l.on.Store(on)
	return nil
}

// On reports whether the lamp is lit.
func (l *Lamp) On() bool { return l.on.Load() }

// Button is a contact that does not bounce. The zero value is released. Like a
// real one, it is Stuck if it was pressed before Watch began.
type Button struct {
	mu      sync.Mutex
	changes int           // odd while pressed
	changed chan struct{} // closed at the next change; nil if nobody waits
}

// Set presses or releases the button. It does not block, and no change is lost.
func (b *Button) Set(pressed bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if pressed == (b.changes%2 == 1) {
		return
	}
	b.changes++
	if b.changed != nil {
		close(b.changed)
		b.changed = nil
	}
}

// Watch implements hal.Button.
func (b *Button) Watch(ctx context.Context, report func(hal.ButtonState, error)) {
	seen, _ := b.count()
	report([]hal.ButtonState{hal.Released, hal.Stuck}[seen%2], nil)
	for {
		changes, changed := b.count()
		for seen < changes {
			seen++
			report([]hal.ButtonState{hal.Released, hal.Pressed}[seen%2], nil)
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return
		}
	}
}

func (b *Button) count() (changes int, changed <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.changed == nil {
		b.changed = make(chan struct{})
	}
	return b.changes, b.changed
}
