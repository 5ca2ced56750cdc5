//go:build cgo

package audio

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// Prioritise implements hal.Prioritiser. A refusal leaves the thread as it was.
func (*stream) Prioritise() {
	// The lock is never undone, so the thread ends with its goroutine.
	runtime.LockOSThread()
	// Go's runtime sometimes spins until another of its threads has run. On one
	// processor, a real-time thread would wait for ever for one that it had
	// pre-empted, so there it gets the least niceness instead.
	if runtime.NumCPU() > 1 {
		realTime := unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: RealTimePriority, Flags: unix.SCHED_FLAG_RESET_ON_FORK}
		if unix.SchedSetAttr(0, &realTime, 0) == nil {
			return
		}
	}
	_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), Niceness)
}
