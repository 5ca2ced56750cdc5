package rig

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
)

// Shell takes command lines as a user types them, with edged on its path. Its
// network has only loopback, so every default port is free and nothing can be
// reached but what it started. It needs MainIsolated.
type Shell struct {
	// Dir is its working folder, and its home.
	Dir string
	// Environment is added to that of each command.
	Environment []string

	tb      testing.TB
	machine *Machine
}

// NewShell starts in an empty folder.
func NewShell(tb testing.TB) *Shell {
	tb.Helper()
	dir := tb.TempDir()
	s := &Shell{Dir: dir, tb: tb, machine: newMachine(tb), Environment: []string{
		"HOME=" + dir, "XDG_STATE_HOME=" + filepath.Join(dir, ".state"), "GORACE=halt_on_error=1 atexit_sleep_ms=0",
		"PATH=" + filepath.Dir(binaryPath) + ":" + os.Getenv("PATH"), "no_proxy=*",
	}}
	// The user's own settings could name a real fleet's keys.
	for _, setting := range os.Environ() {
		if name, _, _ := strings.Cut(setting, "="); strings.HasPrefix(name, "EDGED_") {
			s.Environment = append(s.Environment, name+"=")
		}
	}
	return s
}

func (s *Shell) start(line string) *process {
	s.tb.Helper()
	defer s.machine.enter()()
	return start(s.tb, s.Dir, s.Environment, "bash", "-e", "-o", "pipefail", "-c", line)
}

// Try returns all that a command line printed, and an error if any part of it failed.
func (s *Shell) Try(line string) (string, error) {
	s.tb.Helper()
	p := s.start(line)
	select {
	case <-p.done:
	case <-time.After(4 * handheld.Patience):
		p.kill()
	}
	return p.String(), p.err
}

// Run is Try for a line that must succeed.
func (s *Shell) Run(line string) string {
	s.tb.Helper()
	output, err := s.Try(line)
	if err != nil {
		s.tb.Fatalf("%s: %v\n%s", line, err, output)
	}
	return output
}

// Serve starts a program that lasts as long as the test, and returns once the
// command line ready succeeds.
func (s *Shell) Serve(line, ready string) {
	s.tb.Helper()
	p := s.start(line)
	s.tb.Cleanup(func() {
		if s.tb.Failed() {
			s.tb.Logf("%s:\n%v", line, p)
		}
	})
	Eventually(s.tb, ready, func() bool {
		if p.exited() {
			s.tb.Fatalf("%s ended: %v", line, p.err)
		}
		_, err := s.Try(ready)
		return err == nil
	})
}

// Write makes a file that only its owner can read, and its folder.
func (s *Shell) Write(name, content string) {
	s.tb.Helper()
	path := filepath.Join(s.Dir, name)
	check(s.tb, os.MkdirAll(filepath.Dir(path), 0o700))
	check(s.tb, os.WriteFile(path, []byte(content), 0o600))
}

// Has reports whether a file exists.
func (s *Shell) Has(name string) bool {
	_, err := os.Stat(filepath.Join(s.Dir, name))
	return err == nil
}
