package rig

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// Program is a running process, as the kernel shows it.
type Program struct {
	tb      testing.TB
	process *process
}

// Launch starts a program in dir, until the test ends.
func Launch(tb testing.TB, dir, name string, args ...string) Program {
	tb.Helper()
	p := start(tb, dir, nil, name, args...)
	tb.Cleanup(func() {
		if tb.Failed() {
			tb.Logf("%s's log:\n%v", name, p)
		}
	})
	return Program{tb, p}
}

// Program is the gateway's present process.
func (g *Gateway) Program() Program { return Program{g.tb, g.process()} }

// AwaitUDP waits until it has bound that port.
func (p Program) AwaitUDP(port uint16) {
	p.tb.Helper()
	Eventually(p.tb, p.process.command.Path+" to listen", func() bool {
		if p.process.exited() {
			p.tb.Fatalf("%s did not start", p.process.command.Path)
		}
		return p.process.listens("udp", port)
	})
}

// CPU is the processor time of all its threads, in the kernel and out of it.
func (p Program) CPU() time.Duration {
	p.tb.Helper()
	const schedulerClock = 2 // as clock_getcpuclockid makes a process's clock
	var now unix.Timespec
	check(p.tb, unix.ClockGettime(int32(^p.process.command.Process.Pid<<3|schedulerClock), &now))
	return time.Duration(now.Nano())
}

// Memory is in bytes. Own is the part of Resident that is no file's pages, and so
// cannot be given up without swap.
type Memory struct{ Resident, Own int }

// Memory is what it has now.
func (p Program) Memory() Memory {
	p.tb.Helper()
	return Memory{p.size("VmRSS"), p.size("RssAnon")}
}

// size is a field of its status, in bytes.
func (p Program) size(field string) int {
	p.tb.Helper()
	status, err := os.ReadFile(p.process.procPath("status"))
	check(p.tb, err)
	_, rest, _ := strings.Cut(string(status), field+":")
	kib, err := strconv.Atoi(strings.Fields(rest)[0])
	check(p.tb, err)
	return kib << 10
}

// Descriptors counts its open files and sockets.
func (p Program) Descriptors() int {
	p.tb.Helper()
	open, err := os.ReadDir(p.process.procPath("fd"))
	check(p.tb, err)
	return len(open)
}

// Freeze stops it, as a suspended router is, until thaw.
func (p Program) Freeze() (thaw func()) {
	p.tb.Helper()
	check(p.tb, p.process.command.Process.Signal(syscall.SIGSTOP))
	return func() { check(p.tb, p.process.command.Process.Signal(syscall.SIGCONT)) }
}

// PeakMemory is the most that the process has had resident, in bytes.
func (g *Gateway) PeakMemory() int {
	g.tb.Helper()
	return g.Program().size("VmHWM")
}

// Sockets counts the process's UDP sockets. It asks about each descriptor, since
// the kernel's table skips lines while other programs close theirs.
func (g *Gateway) Sockets() (count int) {
	g.tb.Helper()
	files, err := filepath.Glob(g.process().procPath("fd/*"))
	check(g.tb, err)
	protocol := make([]byte, 32)
	for _, file := range files {
		// This fails for what is no socket, or has been closed since.
		if n, err := unix.Getxattr(file, "system.sockprotoname", protocol); err == nil && strings.HasPrefix(string(protocol[:n]), "UDP") {
			count++
		}
	}
	return count
}
