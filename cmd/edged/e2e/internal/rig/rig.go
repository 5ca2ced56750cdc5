// Package rig runs the built edged among outside programs: SIPp, tshark, xmllint,
// gpsd and package handheld. It sees edged only as a user does. All that it starts
// is on loopback or in network namespaces of its own making, and ends with the test.
package rig

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
)

const pollInterval = 10 * time.Millisecond

var binaryPath string

// Raced reports whether the tests, and so edged, have the race detector.
func Raced() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// Main builds edged, with the race detector if the tests have it, and runs the tests.
func Main(m *testing.M) int { return withBinary(m.Run) }

func withBinary(tests func() int) int {
	dir, err := os.MkdirTemp("", "edged-e2e-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	defer os.RemoveAll(dir)
	binaryPath = filepath.Join(dir, "edged")
	if err := build(binaryPath, Raced()); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return tests()
}

func build(path string, raced bool) error {
	args := []string{"build", "-buildvcs=false", "-ldflags=-w", "-o", path}
	if raced {
		args = append(args, "-race", "-gcflags=github.com/gordonklaus/portaudio=-d=checkptr=0")
	}
	if output, err := exec.Command("go", append(args, "edged/cmd/edged")...).CombinedOutput(); err != nil {
		return fmt.Errorf("cannot build edged: %w\n%s", err, output)
	}
	return nil
}

// Eventually waits for something that sends no event.
func Eventually(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(handheld.Patience); !holds(); time.Sleep(pollInterval) {
		if time.Now().After(deadline) {
			tb.Fatalf("waited %v for %s", handheld.Patience, what)
		}
	}
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// run returns the standard output of a tool that must succeed.
func run(tb testing.TB, name string, args ...string) []byte {
	tb.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), 3*handheld.Patience)
	defer cancel()
	var complaints bytes.Buffer
	command := exec.CommandContext(ctx, name, args...)
	command.Stderr = &complaints
	output, err := command.Output()
	if err != nil {
		tb.Fatalf("%s: %v\n%s%s", name, err, output, &complaints)
	}
	return output
}
