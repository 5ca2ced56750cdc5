package e2e

import (
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/rig"
)

func TestAFullDiskDoesNotDelayTheStatus(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew()+withCab+shortHold)
	g.FillDisk()
	g.Press("emergency")
	g.Await("the fault", storageFault)
	rig.Eventually(t, "a prompt status", func() bool {
		asked := time.Now()
		g.Status()
		return time.Since(asked) < prompt
	})
}
