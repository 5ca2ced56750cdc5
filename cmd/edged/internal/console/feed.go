package console

import (
	"maps"
	"sync"
	"sync/atomic"

	"edged/engine/report"
)

const (
	// Streams leave most of maxConnections to the other routes.
	maxReaders    = 32
	readerBacklog = 256
)

// Feed carries the engine's events to the console's readers, and counts them.
// The zero value is ready.
type Feed struct {
	mutex   sync.Mutex
	readers map[*reader]struct{}
	counts  map[report.Kind]uint64
}

type reader struct {
	events chan report.Event
	lost   atomic.Int64
}

// Publish never waits. A reader that is behind loses the event, and is told.
func (f *Feed) Publish(event report.Event) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.counts == nil {
		f.counts = map[report.Kind]uint64{}
	}
	f.counts[event.Kind]++
	for r := range f.readers {
		select {
		case r.events <- event:
		default:
			r.lost.Add(1)
		}
	}
}

// subscribe returns nil when there are too many readers.
func (f *Feed) subscribe() *reader {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if len(f.readers) == maxReaders {
		return nil
	}
	if f.readers == nil {
		f.readers = map[*reader]struct{}{}
	}
	r := &reader{events: make(chan report.Event, readerBacklog)}
	f.readers[r] = struct{}{}
	return r
}

func (f *Feed) unsubscribe(r *reader) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	delete(f.readers, r)
}

// tally has the kinds given, even if they have not happened, and all that have.
func (f *Feed) tally(always ...report.Kind) map[report.Kind]uint64 {
	counts := map[report.Kind]uint64{}
	for _, kind := range always {
		counts[kind] = 0
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	maps.Copy(counts, f.counts)
	return counts
}
