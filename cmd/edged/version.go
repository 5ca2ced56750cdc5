package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
)

// version is set by the Makefile, from git.
var version string

type versionCommand struct{}

func (versionCommand) Run(t terminal) error {
	_, err := fmt.Fprintln(t.out, versionLine())
	return err
}

func versionLine() string {
	module, audio := "", ""
	if info, ok := debug.ReadBuildInfo(); ok {
		module = info.Main.Version
		for _, setting := range info.Settings {
			if setting.Key == "CGO_ENABLED" && setting.Value == "0" {
				audio = ", no audio"
			}
		}
	}
	return fmt.Sprintf("edged %s (%s, %s/%s%s)", cmp.Or(version, module, "unknown"), runtime.Version(), runtime.GOOS, runtime.GOARCH, audio)
}
