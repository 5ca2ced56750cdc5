package daemon

import (
	"os"
	"runtime/debug"

	"golang.org/x/sys/unix"
)

const leastAutoLimit = 48 << 20

// limitMemory sets Go's soft limit, and returns the one in force. Near it the
// collector works harder; nothing is refused. GOMEMLIMIT wins, and with nothing
// configured edged takes a quarter of the router's memory.
func limitMemory(configured int64) int64 {
	var system unix.Sysinfo_t
	switch {
	case os.Getenv("GOMEMLIMIT") != "":
	case configured > 0:
		debug.SetMemoryLimit(configured)
	case unix.Sysinfo(&system) == nil:
		debug.SetMemoryLimit(max(int64(system.Totalram)*int64(system.Unit)/4, leastAutoLimit))
	}
	return debug.SetMemoryLimit(-1)
}
