package handheld

import (
	"slices"
	"sync"
	"testing"
	"time"
)

// Patience is how long a test waits for something that must happen. It is long
// for the sake of busy machines, and shorter than edged's 30 s defaults.
const Patience = 20 * time.Second

// inbox keeps all that arrives, so that a test may ask for things in any order.
type inbox[T any] struct {
	mutex   sync.Mutex
	items   []T
	taken   []bool
	arrival chan struct{}
}

func (b *inbox[T]) put(item T) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.items, b.taken = append(b.items, item), append(b.taken, false)
	if b.arrival != nil {
		close(b.arrival)
		b.arrival = nil
	}
}

func (b *inbox[T]) all() []T {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return slices.Clone(b.items)
}

func (b *inbox[T]) takeAll() {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for i := range b.taken {
		b.taken[i] = true
	}
}

// take waits for the oldest wanted item that has not been taken before.
func (b *inbox[T]) take(tb testing.TB, what string, wanted func(T) bool) T {
	tb.Helper()
	deadline := time.After(Patience)
	for {
		item, arrival := b.poll(wanted)
		if arrival == nil {
			return item
		}
		select {
		case <-arrival:
		case <-deadline:
			tb.Fatalf("waited %v for %s", Patience, what)
		}
	}
}

// poll returns an item, or else a channel that closes at the next arrival.
func (b *inbox[T]) poll(wanted func(T) bool) (none T, arrival <-chan struct{}) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for i, item := range b.items {
		if !b.taken[i] && wanted(item) {
			b.taken[i] = true
			return item, nil
		}
	}
	if b.arrival == nil {
		b.arrival = make(chan struct{})
	}
	return none, b.arrival
}
