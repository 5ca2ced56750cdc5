// Package store keeps one small JSON document per file, so that a start after a
// power cut finds the old document or the new one, whole. No call waits long for
// the disk. Each save rewrites the file: it is not for logs or bulk.
package store

import (
	"errors"
	"fmt"
	"sync"
	"time"
)

const (
	slowAfter    = time.Second
	retryAfter   = 2 * time.Second
	openTimeout  = 3 * time.Second
	closeTimeout = 2 * time.Second
)

// ErrSlow is reported while the disk takes over a second to answer.
var ErrSlow = errors.New("the disk has not answered for over a second")

// Loaded is what Open found.
type Loaded[T any] struct {
	Value T
	Found bool
	// Downtime is the wall time since Value was saved. It is 0 if the clock went
	// back, or was plainly wrong at either end.
	Downtime time.Duration
}

// File is a document on disk. Its methods may be called from any goroutine.
type File[T any] struct {
	version int
	disk    medium
	health  func(error)
	trouble error // the writer's: what health was last told

	wake      chan struct{}
	stop      chan struct{}
	stopped   chan struct{}
	closeOnce sync.Once

	mu      sync.Mutex
	next    *revision // not yet durable
	waiting []waiter
	saves   uint64
	clean   chan struct{} // closed while next is nil
	closed  bool
	// failing says that the last write failed, so that waiting for one is futile.
	failing bool
}

// revision is one Save. The revision with no data only readies the disk.
type revision struct {
	number uint64
	data   []byte
	err    error // why the value could not be encoded
}

type waiter struct {
	revision uint64
	done     func()
}

// Open loads the file called name in dir, which it creates if need be. With an
// empty dir nothing is kept. A document of an earlier version is read into T as
// it is, so a new version may only add fields. A damaged or newer file is kept
// aside and reported.
//
// The writer goroutine tells health of each new trouble, and calls it with nil
// when a write next succeeds.
func Open[T any](dir, name string, version int, health func(error)) (file *File[T], loaded Loaded[T]) {
	if dir == "" {
		return open[T](nowhere{}, version, health)
	}
	return open[T](newDisk(dir, name), version, health)
}

func open[T any](disk medium, version int, health func(error)) (*File[T], Loaded[T]) {
	f := &File[T]{
		version: version, disk: disk, health: health,
		wake: make(chan struct{}, 1), stop: make(chan struct{}), stopped: make(chan struct{}),
		next: &revision{}, clean: make(chan struct{}),
	}
	found := make(chan Loaded[T], 1)
	go f.run(found)
	select {
	case loaded := <-found:
		return f, loaded
	case <-time.After(openTimeout):
		return f, Loaded[T]{}
	}
}

// Save encodes value at once and writes it in the background; the latest value
// wins. The writer goroutine calls done, if not nil, once this value or a later
// one is durable, has failed, or has waited a second for the disk. A failed
// write is retried. After Close, Save does nothing.
func (f *File[T]) Save(value T, done func()) {
	data, err := encode(value, f.version, time.Now())

	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed {
		return
	}
	if f.next == nil {
		f.clean = make(chan struct{})
	}
	f.saves++
	f.next = &revision{f.saves, data, err}
	if done != nil {
		f.waiting = append(f.waiting, waiter{f.saves, done})
	}
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

// Flush waits until nothing is left to write, and reports whether that happened
// within timeout.
func (f *File[T]) Flush(timeout time.Duration) bool {
	f.mu.Lock()
	clean, idle := f.clean, f.next == nil
	f.mu.Unlock()
	if idle {
		return true
	}
	select {
	case <-clean:
		return true
	case <-time.After(timeout):
		return false
	}
}

// FlushUnlessFailing is Flush, but does not wait for a disk that refuses writes.
func (f *File[T]) FlushUnlessFailing(timeout time.Duration) {
	f.mu.Lock()
	failing := f.failing
	f.mu.Unlock()
	if !failing {
		f.Flush(timeout)
	}
}

// Close makes a last attempt at anything unsaved, and gives it two seconds.
func (f *File[T]) Close() {
	f.closeOnce.Do(func() {
		f.mu.Lock()
		f.closed = true
		f.mu.Unlock()
		close(f.stop)
		select {
		case <-f.stopped:
		case <-time.After(closeTimeout):
		}
	})
}

func (f *File[T]) run(found chan<- Loaded[T]) {
	defer close(f.stopped)
	loss := f.await(func() error {
		var loaded Loaded[T]
		err := f.disk.load(func(data []byte) error {
			read, err := decode[T](data, f.version, time.Now())
			if err == nil {
				loaded = read
			}
			return err
		})
		found <- loaded
		return err
	})
	f.report(loss)

	for {
		var retry <-chan time.Time
		if !f.writeNext(loss) {
			retry = time.After(retryAfter)
		}
		select {
		case <-f.wake:
		case <-retry:
		case <-f.stop:
			f.writeNext(loss)
			return
		}
	}
}

// writeNext reports false if the write is worth retrying. The loss of the old
// document stays on show until a new one replaces it.
func (f *File[T]) writeNext(loss error) bool {
	f.mu.Lock()
	next := f.next
	f.mu.Unlock()
	if next == nil {
		return true
	}
	defer f.release(next.number)

	outcome := next.err
	if outcome == nil {
		err := f.await(func() error { return f.disk.write(next.data) })
		f.mu.Lock()
		f.failing = err != nil
		f.mu.Unlock()
		if err != nil {
			f.report(err)
			return false
		}
		if next.data == nil {
			outcome = loss
		}
	}
	f.report(outcome)

	f.mu.Lock()
	defer f.mu.Unlock()
	if f.next == next {
		f.next = nil
		close(f.clean)
	}
	return true
}

// await runs a disk operation aside, so that a hang is reported and holds up no
// caller's done.
func (f *File[T]) await(operation func() error) error {
	result := make(chan error, 1)
	go func() { result <- operation() }()
	slow := time.NewTicker(slowAfter)
	defer slow.Stop()
	for {
		select {
		case err := <-result:
			return err
		case <-slow.C:
			f.report(fmt.Errorf("%s: %w", f.disk, ErrSlow))
			f.mu.Lock()
			latest := f.saves
			f.mu.Unlock()
			f.release(latest)
		}
	}
}

func (f *File[T]) release(upTo uint64) {
	f.mu.Lock()
	n := 0
	for n < len(f.waiting) && f.waiting[n].revision <= upTo {
		n++
	}
	due := f.waiting[:n]
	f.waiting = f.waiting[n:]
	f.mu.Unlock()
	for _, w := range due {
		w.done()
	}
}

func (f *File[T]) report(err error) {
	if fmt.Sprint(err) != fmt.Sprint(f.trouble) {
		f.trouble = err
		f.health(err)
	}
}
