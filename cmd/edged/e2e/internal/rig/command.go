package rig

import "strings"

// Edged runs a command against the gateway's console, and returns what it printed.
func (g *Gateway) Edged(args ...string) string {
	g.tb.Helper()
	return strings.TrimSpace(string(run(g.tb, binaryPath, append(args, "--console", g.consoleAddress().String(), "--token", token)...)))
}
