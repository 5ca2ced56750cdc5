// Package journal is the gateway's lasting record of calls, floor grants,
// emergencies and faults. It is for people to read afterwards: nothing that the
// gateway needs in order to work is kept here.
package journal

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"edged/engine/report"
)

const (
	// Routine records wait in the kernel's cache, so that a busy call wears
	// the flash no more than one write in this time.
	syncEvery    = 30 * time.Second
	retryAfter   = 5 * time.Second
	slowAfter    = 5 * time.Second
	closeTimeout = 2 * time.Second
	maxWaiting   = 4096

	faultCode report.FaultCode = "journal"
)

var errSlow = errors.New("the disk does not answer")

// Faults is where a journal says that it cannot write.
type Faults interface {
	RaiseFault(report.Fault)
	ClearFault(report.FaultCode)
}

type medium interface {
	write(events []report.Event, sync bool) (written int, err error)
	close()
}

// Journal appends events to the files in a state directory.
type Journal struct {
	disk                medium
	wake, stop, stopped chan struct{}

	// The writer's.
	faults  Faults
	trouble error

	mu      sync.Mutex
	waiting []report.Event
	lost    int
}

// New returns a journal that holds events in memory until Start.
func New(stateDir string) *Journal { return newOn(newFiles(stateDir)) }

func newOn(disk medium) *Journal {
	return &Journal{disk: disk, wake: make(chan struct{}, 1), stop: make(chan struct{}), stopped: make(chan struct{})}
}

// Start begins writing. A disk that fails is shown in faults, and tried again.
func (j *Journal) Start(faults Faults) {
	j.faults = faults
	go j.run()
}

// Add records event if it is of a kind that is kept. It never waits for the disk.
func (j *Journal) Add(event report.Event) {
	if importanceOf(event.Kind) == ignored {
		return
	}
	j.mu.Lock()
	j.waiting = append(j.waiting, clip(event))
	j.shed()
	j.mu.Unlock()
	select {
	case j.wake <- struct{}{}:
	default:
	}
}

// Close, which follows Start, gives the disk two seconds to take what is left.
func (j *Journal) Close() {
	close(j.stop)
	select {
	case <-j.stopped:
	case <-time.After(closeTimeout):
	}
}

// shed bounds the memory that a failed disk can cost, oldest routine record first.
func (j *Journal) shed() {
	for len(j.waiting) > maxWaiting {
		i := max(slices.IndexFunc(j.waiting, func(e report.Event) bool { return !isUrgent(e) }), 0)
		j.waiting = slices.Delete(j.waiting, i, i+1)
		j.lost++
	}
}

func isUrgent(event report.Event) bool { return importanceOf(event.Kind) == urgent }

func (j *Journal) run() {
	defer close(j.stopped)
	defer j.disk.close()
	var due <-chan time.Time // the next sync or retry; nil when all is durable
	for {
		sync := false
		select {
		case <-j.wake:
		case <-due:
			sync = true
		case <-j.stop:
			j.flush(true)
			return
		}
		if j.trouble != nil && !sync && !j.urgentWaiting() {
			continue
		}
		switch synced := j.flush(sync); {
		case j.trouble != nil:
			due = time.After(retryAfter)
		case synced:
			due = nil
		case due == nil:
			due = time.After(syncEvery)
		}
	}
}

func (j *Journal) urgentWaiting() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.ContainsFunc(j.waiting, isUrgent)
}

// flush writes what is waiting, and reports whether it also synced.
func (j *Journal) flush(sync bool) bool {
	j.mu.Lock()
	batch, lost := j.waiting, j.lost
	j.waiting, j.lost = nil, 0
	j.mu.Unlock()

	sync = sync || slices.ContainsFunc(batch, isUrgent)
	if lost > 0 {
		detail := fmt.Sprintf("the disk was failing, and %d records were dropped", lost)
		batch = slices.Insert(batch, 0, report.Event{Time: time.Now(), Kind: Lost, Detail: detail})
	}
	written, err := j.write(batch, sync)
	if lost > 0 && written == 0 {
		batch = batch[1:]
	} else {
		batch, lost = batch[written:], 0
	}

	j.mu.Lock()
	j.waiting, j.lost = append(batch, j.waiting...), j.lost+lost
	j.shed()
	j.mu.Unlock()
	j.show(err)
	return sync
}

func (j *Journal) write(batch []report.Event, sync bool) (written int, err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		written, err = j.disk.write(batch, sync)
	}()
	select {
	case <-done:
	case <-time.After(slowAfter):
		j.show(errSlow)
		<-done
	}
	return written, err
}

// show raises one fault for each spell of trouble, because a fault is itself a
// record to write.
func (j *Journal) show(err error) {
	switch {
	case err != nil && j.trouble == nil:
		j.faults.RaiseFault(report.Fault{
			Code:    faultCode,
			Message: "the journal cannot be written: " + err.Error(),
			Remedy:  "Make room in the state directory and let edged write there, or give another with --state-dir.",
		})
	case err == nil && j.trouble != nil:
		j.faults.ClearFault(faultCode)
	}
	j.trouble = err
}
