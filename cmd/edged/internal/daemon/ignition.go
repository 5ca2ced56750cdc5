package daemon

import (
	"context"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"edged/cmd/edged/internal/faults"
	"edged/engine/report"
	"edged/hal"
)

const (
	// parkLimit is how long the power is expected to take to go. After it, a broken
	// ignition wire or a router on a battery costs the crew nothing.
	parkLimit = time.Minute
	// flushEvery catches the records of calls that end while the gateway is parked.
	flushEvery = time.Second
)

var ignitionFault = report.Fault{
	Code: "ignition-failed", Message: "the ignition cannot be read, so it counts as on",
	Remedy: "Check ignition in the board file, and that edged may open its device.",
}

type parker interface {
	faults.Board
	Park()
	Unpark()
}

// ignition parks a gateway once its contact has stayed open for delay. A contact
// that has never been seen closed is taken for one that is not wired.
type ignition struct {
	contact hal.Button
	delay   time.Duration
	gateway parker
	// flush must not block.
	flush func()
	log   *slog.Logger
}

func (i ignition) run(ctx context.Context) {
	// off follows one spell of the contact being open.
	var off sync.WaitGroup
	endSpell, seenOn := func() {}, false
	i.contact.Watch(ctx, func(state hal.ButtonState, err error) {
		endSpell()
		off.Wait()
		faults.Follow(i.gateway, ignitionFault, err)
		switch {
		case state == hal.Pressed || state == hal.Stuck:
			seenOn = true
			i.log.Info("ignition", "state", "on")
		case state == hal.Released && seenOn:
			i.log.Info("ignition", "state", "off")
			spell, end := context.WithCancel(context.Background())
			endSpell = end
			off.Go(func() { i.awaitPowerCut(spell) })
		}
	})
	endSpell()
	off.Wait()
}

func (i ignition) awaitPowerCut(ctx context.Context) {
	select {
	case <-time.After(i.delay):
	case <-ctx.Done():
		return
	}
	i.gateway.Park()
	defer i.gateway.Unpark()
	for limit := time.After(parkLimit); ; {
		i.flush()
		select {
		case <-time.After(flushEvery):
		case <-limit:
			i.log.Info("the power has outlasted the ignition, so calls are taken again")
			return
		case <-ctx.Done():
			return
		}
	}
}

// flusher returns a function that has the kernel write out the file system of
// dir, the journal's unsynced records included. The store shows a disk that fails.
func flusher(dir string) func() {
	var busy atomic.Bool
	return func() {
		if busy.Swap(true) {
			return
		}
		go func() {
			defer busy.Store(false)
			if folder, err := os.Open(dir); err == nil {
				_ = unix.Syncfs(int(folder.Fd()))
				folder.Close()
			}
		}()
	}
}
