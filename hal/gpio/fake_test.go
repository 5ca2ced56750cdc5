package gpio

import (
	"errors"
	"sync"
	"time"
)

var errGone = errors.New("no such device")

// wire is one line of a chip, with the kernel's habits: it queues 16 edges, and
// does not wake a waiter when it is removed.
type wire struct {
	edges chan bool

	mu       sync.Mutex
	high     bool
	gone     bool
	hasty    bool // waits return at once
	removals int
	waits    int
	held     int
	requests []request
	driven   []bool // each change of level as an output, from its first
}

func newWire(high bool) *wire { return &wire{high: high, edges: make(chan bool, 16)} }

func (w *wire) with(f func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	f()
}

func (w *wire) move(levels ...bool) {
	for _, high := range levels {
		w.with(func() { w.high = high })
		select {
		case w.edges <- high:
		default:
		}
	}
}

func (w *wire) remove()  { w.with(func() { w.gone, w.removals = true, w.removals+1 }) }
func (w *wire) restore() { w.with(func() { w.gone = false }) }

func (w *wire) claim(r request) (line, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.gone {
		return nil, errGone
	}
	for len(w.edges) > 0 {
		<-w.edges
	}
	w.held++
	w.requests = append(w.requests, r)
	if r.output {
		w.high, w.driven = r.startHigh, append(w.driven, r.startHigh)
	}
	return handle{w, w.removals}, nil
}

type handle struct {
	*wire
	born int
}

func (h handle) waitEdge(timeout time.Duration) (bool, error) {
	var hasty bool
	h.with(func() { h.waits, hasty = h.waits+1, h.hasty })
	if _, err := h.read(); err != nil {
		return false, err
	}
	if hasty {
		return false, errNoEdge
	}
	select {
	case high := <-h.edges:
		return high, nil
	case <-time.After(timeout):
		return false, errNoEdge
	}
}

func (h handle) read() (bool, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.born != h.removals {
		return false, errGone
	}
	return h.high, nil
}

func (h handle) write(high bool) error {
	was, err := h.read()
	if err == nil && was != high {
		h.with(func() { h.high, h.driven = high, append(h.driven, high) })
	}
	return err
}

func (h handle) Close() error {
	h.with(func() { h.held-- })
	return nil
}
