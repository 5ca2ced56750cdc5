package rig

import (
	"context"
	"slices"
	"testing"
)

// Within runs f with a test whose clean-ups run as soon as f returns, so that a
// long run does not gather sockets and processes. Any goroutine may call it.
func Within(tb testing.TB, f func(testing.TB)) {
	ctx, cancel := context.WithCancel(tb.Context())
	s := &scope{TB: tb, ctx: ctx}
	defer func() {
		cancel()
		for _, cleanup := range slices.Backward(s.cleanups) {
			cleanup()
		}
	}()
	f(s)
}

type scope struct {
	testing.TB
	ctx      context.Context
	cleanups []func()
}

func (s *scope) Cleanup(f func())         { s.cleanups = append(s.cleanups, f) }
func (s *scope) Context() context.Context { return s.ctx }
