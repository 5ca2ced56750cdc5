package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// lockPatience lets an edged that is stopping finish.
	lockPatience = 3 * time.Second
	lockRetry    = 50 * time.Millisecond
)

// Running reports whether a gateway holds the state directory.
func Running(stateDir string) bool {
	dir, err := os.Open(stateDir)
	if err != nil {
		return false
	}
	defer dir.Close()
	return errors.Is(syscall.Flock(int(dir.Fd()), syscall.LOCK_SH|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}

// lockStateDir keeps two gateways from overwriting each other's emergencies. It
// fails only when another holds the lock: a bad disk is for the store and the
// journal to report. The kernel frees the lock when the process ends.
func lockStateDir(path string) (unlock func(), err error) {
	ctx, unlock := context.WithCancel(context.Background())
	var taken atomic.Bool
	settled := make(chan struct{})
	go func() {
		defer close(settled)
		_ = os.MkdirAll(path, 0o700)
		dir, err := os.Open(path)
		if err != nil {
			return
		}
		for ctx.Err() == nil && errors.Is(syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
			taken.Store(true)
			time.Sleep(lockRetry)
		}
		context.AfterFunc(ctx, func() { dir.Close() })
	}()
	select {
	case <-settled:
	case <-time.After(lockPatience):
		if taken.Load() {
			unlock()
			return nil, fmt.Errorf("another edged is running on the state directory %s: stop it, or give this one its own with --state-dir", path)
		}
	}
	return unlock, nil
}
