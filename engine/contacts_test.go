//go:build cgo

package engine_test

import (
	"testing"

	"edged/engine/report"
	"edged/hal"
)

func TestAButtonIsDownUntilItsPressAndEveryHoldHaveEnded(t *testing.T) {
	v := newVehicle(t)
	client := v.start(station()).Cab()
	expect := func(when string, releases int) {
		t.Helper()
		client.Snapshot() // waits for the loop
		if got := v.count(report.Released); got != releases {
			t.Fatalf("%s: %d releases, want %d", when, got, releases)
		}
	}
	client.Press(hal.PTT)
	client.Hold(hal.PTT)()
	expect("a hold ended under a press", 0)
	first, second := client.Hold(hal.PTT), client.Hold(hal.PTT)
	client.Release(hal.PTT)
	first()
	first()
	expect("one hold is left", 0)
	second()
	expect("all have ended", 1)
}
