package rig

import (
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Command runs one of edged's own commands on the gateway, and returns all that
// it printed. Any goroutine may call it.
func (g *Gateway) Command(args ...string) (string, error) {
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
