package rig

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"edged/engine/report"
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

// Try runs another edged command in the gateway's folder, and returns its output.
func (g *Gateway) Try(args ...string) (string, error) {
	command := exec.CommandContext(g.tb.Context(), binaryPath, args...)
	command.Dir = g.Dir
	output, err := command.Output()
	return string(output), err
}

// PassesHealthCheck runs edged status --health, as on the router, where it finds the state.
func (g *Gateway) PassesHealthCheck() bool {
	command := exec.Command(binaryPath, "status", "--health")
	command.Dir, command.Env = g.Dir, append(os.Environ(), "EDGED_STATE_DIR="+g.StateDir, "GORACE=atexit_sleep_ms=0")
	return command.Run() == nil
}

// Journal is what edged journal prints.
func (g *Gateway) Journal() (events []report.Event) {
	g.tb.Helper()
	check(g.tb, json.Unmarshal(run(g.tb, binaryPath, "journal", "--state-dir", g.StateDir, "--json"), &events))
	return events
}

// SupportBundle returns all that tar finds in the gateway's support bundle.
func (g *Gateway) SupportBundle() string {
	g.tb.Helper()
	archive := filepath.Join(g.tb.TempDir(), "support.tar.gz")
	run(g.tb, binaryPath, "support-bundle", "--config", filepath.Join(g.Dir, "gateway.yaml"), "--state-dir", g.StateDir, "-o", archive)
	return string(run(g.tb, "tar", "-xzOf", archive))
}

// Fleet runs edged fleet on a folder, and returns all that it printed.
func Fleet(dir string, args ...string) (string, error) {
	output, err := exec.Command(binaryPath, append(append([]string{"fleet"}, args...), "--dir", dir)...).CombinedOutput()
	return string(output), err
}
