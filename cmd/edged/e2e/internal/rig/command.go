package rig

import (
	"os"
	"os/exec"
	"strings"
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

// Edged runs a command against the gateway's console, and returns what it printed.
func (g *Gateway) Edged(args ...string) string {
	g.tb.Helper()
	return strings.TrimSpace(string(run(g.tb, binaryPath, append(args, "--console", g.consoleAddress().String(), "--token", token)...)))
}
