package rig

import (
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// TryEdged is Edged for any goroutine, and for a command that may fail. It returns
// the complaints too.
func (g *Gateway) TryEdged(args ...string) (string, error) {
	defer g.machine.enter()()
	command := exec.Command(binaryPath, append(args, "--config", "gateway.yaml")...)
	command.Dir, command.Env = g.Dir, append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	output, err := command.CombinedOutput()
	return string(output), err
}

var residentLine = regexp.MustCompile(`VmRSS:\s+(\d+) kB`)

// Usage is the processor time that the process has had, and its resident bytes.
func (g *Gateway) Usage() (cpu time.Duration, resident int) {
	g.tb.Helper()
	const tick, userField, systemField = 10 * time.Millisecond, 13, 14
	number := func(text string) int {
		n, err := strconv.Atoi(text)
		check(g.tb, err)
		return n
	}
	stat, err := os.ReadFile(g.process().procPath("stat"))
	check(g.tb, err)
	status, err := os.ReadFile(g.process().procPath("status"))
	check(g.tb, err)
	fields := strings.Fields(string(stat))
	return time.Duration(number(fields[userField])+number(fields[systemField])) * tick, number(string(residentLine.FindSubmatch(status)[1])) << 10
}

// Edged runs a command against the gateway's console, and returns what it printed.
func (g *Gateway) Edged(args ...string) string {
	g.tb.Helper()
	return strings.TrimSpace(string(run(g.tb, binaryPath, append(args, "--console", g.consoleAddress().String(), "--token", token)...)))
}
