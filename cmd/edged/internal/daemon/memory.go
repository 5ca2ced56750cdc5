package daemon

import (
	"io/fs"
	"math"
	"os"
	"path"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	leastAutoLimit = 48 << 20
	// programRoom and an eighth of a cgroup's limit are for what Go does not count: the
	// program itself, and its C libraries.
	programRoom = 20 << 20
)

// limitMemory sets Go's soft limit, and returns the one in force. Near it the
// collector works harder; nothing is refused. GOMEMLIMIT wins, and with nothing
// configured edged takes a quarter of the router's memory, and stays clear of a
// cgroup's limit, at which it would be killed.
func limitMemory(configured int64) int64 {
	var system unix.Sysinfo_t
	switch {
	case os.Getenv("GOMEMLIMIT") != "":
	case configured > 0:
		debug.SetMemoryLimit(configured)
	case unix.Sysinfo(&system) == nil:
		share := max(int64(system.Totalram)*int64(system.Unit)/4, leastAutoLimit)
		hard := cgroupLimit(os.DirFS("/"))
		debug.SetMemoryLimit(min(share, max(hard/8*7-programRoom, hard/2)))
	}
	return debug.SetMemoryLimit(-1)
}

// cgroupLimit is the lowest memory limit of our cgroup and those above it.
func cgroupLimit(root fs.FS) int64 {
	lowest := int64(math.MaxInt64)
	own, _ := fs.ReadFile(root, "proc/self/cgroup") // without it there is no limit to know of
	for line := range strings.Lines(string(own)) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(rest, ":")
		mount, file := "sys/fs/cgroup", "memory.max"
		if slices.Contains(strings.Split(controllers, ","), "memory") {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if controllers != "" {
			continue
		}
		for dir := path.Join(mount, group); strings.HasPrefix(dir, mount); dir = path.Dir(dir) {
			text, _ := fs.ReadFile(root, path.Join(dir, file))
			if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && limit > 0 {
				lowest = min(lowest, limit)
			}
		}
	}
	return lowest
}
