package rig

import (
	"io/fs"
	"os"
	"path/filepath"
)

// StopAndTell stops the gateway, and returns all that it has shown or stored, by
// name. It fails the test if others may read any of its state.
func (g *Gateway) StopAndTell() map[string]string {
	g.tb.Helper()
	told := map[string]string{}
	for _, path := range []string{"/api/v1/status", "/metrics"} {
		body, err := g.tryGet(path)
		check(g.tb, err)
		told[path] = string(body)
	}
	g.Stop()
	told["the log"] = g.process().String()
	check(g.tb, filepath.Walk(g.StateDir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().Perm()&0o077 != 0 {
			g.tb.Errorf("%s has the mode %v", path, info.Mode())
		}
		if err == nil && info.Mode().IsRegular() {
			var data []byte
			data, err = os.ReadFile(path)
			told[path] = string(data)
		}
		return err
	}))
	return told
}
