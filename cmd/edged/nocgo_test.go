//go:build !cgo

package main

import "testing"

func TestCabWithoutCgoSaysWhyNot(t *testing.T) {
	inEmptyFolder(t)
	edged(t, "init", 0)
	edged(t, "run", exitFailure, "without cgo")
	edged(t, "demo", exitFailure, "without cgo")
}
