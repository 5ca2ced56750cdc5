package rig

import (
	"syscall"

	"edged/engine/report"
)

// Reload writes the configuration as New does, and sends SIGHUP.
func (g *Gateway) Reload(configuration string) {
	g.tb.Helper()
	g.Configure(configuration)
	check(g.tb, g.process().command.Process.Signal(syscall.SIGHUP))
}

// AwaitAcrossRestart is Await for a console that may be away for a moment.
func (g *Gateway) AwaitAcrossRestart(what string, holds func(report.Snapshot) bool) (snapshot report.Snapshot) {
	g.tb.Helper()
	Eventually(g.tb, "the status to show "+what, func() bool {
		var err error
		snapshot, err = g.TryStatus()
		return err == nil && holds(snapshot)
	})
	return snapshot
}
