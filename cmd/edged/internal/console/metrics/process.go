package metrics

import (
	"fmt"
	"os"
	"runtime"
	"runtime/metrics"
	"time"

	"golang.org/x/sys/unix"
)

var started = time.Now()

// process uses the names that Prometheus's own clients do, for ready-made dashboards.
// A router's clock may jump, so it gives the time since the start and not the start.
func (t *text) process() {
	t.family("edged_uptime_seconds", gauge, "Time since edged started.").sample(time.Since(started).Truncate(time.Millisecond).Seconds())
	t.family("go_goroutines", gauge, "Goroutines that exist.").sample(float64(runtime.NumGoroutine()))
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	t.family("go_gc_heap_live_bytes", gauge, "Heap that was in use at the last collection.").sample(float64(live[0].Value.Uint64()))
	var usage unix.Rusage
	if unix.Getrusage(unix.RUSAGE_SELF, &usage) == nil {
		used := time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
		t.family("process_cpu_seconds_total", counter, "Processor time used.").sample(used.Seconds())
	}
	var size, resident float64
	statm, _ := os.ReadFile("/proc/self/statm") // a failure fails the scan too
	if _, err := fmt.Sscan(string(statm), &size, &resident); err == nil {
		t.family("process_resident_memory_bytes", gauge, "Resident memory.").sample(resident * float64(os.Getpagesize()))
	}
	if open, err := os.ReadDir("/proc/self/fd"); err == nil {
		t.family("process_open_fds", gauge, "Open file descriptors.").sample(float64(len(open)))
	}
}
