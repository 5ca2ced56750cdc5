//go:build !cgo

package echo

import "edged/hal"

// New returns nil: this build has no C libraries, and so no cab.
func New() hal.EchoCanceller { return nil }
