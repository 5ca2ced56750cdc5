package daemon

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"edged/hal"
)

type scriptedContact chan hal.ButtonState

func (c scriptedContact) Watch(ctx context.Context, report func(hal.ButtonState, error)) {
	for {
		select {
		case state := <-c:
			report(state, map[hal.ButtonState]error{hal.Failed: errors.New("no such line")}[state])
		case <-ctx.Done():
			return
		}
	}
}

func TestIgnition(t *testing.T) {
	const delay, on, off = 10 * time.Second, hal.Pressed, hal.Released
	type step struct {
		state  hal.ButtonState
		wait   time.Duration
		parked bool
	}
	for name, steps := range map[string][]step{
		"never wired":     {{off, 2 * delay, false}},
		"cranking":        {{hal.Stuck, 0, false}, {off, delay - 1, false}, {on, 1, false}, {off, delay - 1, false}, {on, 2 * delay, false}},
		"off, then on":    {{hal.Stuck, 0, false}, {off, delay, true}, {on, 0, false}, {off, delay, true}},
		"the power stays": {{on, 0, false}, {off, delay + parkLimit, false}},
		"the line fails":  {{on, 0, false}, {off, delay, true}, {hal.Failed, 2 * delay, false}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				g, contact := new(fakeGateway), make(scriptedContact)
				var flushes atomic.Int32
				go ignition{contact, delay, g, func() { flushes.Add(1) }, quiet}.run(t.Context())
				for i, s := range steps {
					flushes.Store(0)
					contact <- s.state
					time.Sleep(s.wait)
					synctest.Wait()
					g.with(func() {
						if g.parked != s.parked || s.parked && flushes.Load() == 0 || (len(g.faults) > 0) != (s.state == hal.Failed) {
							t.Errorf("step %d: parked is %v after %d flushes, with faults %v", i, g.parked, flushes.Load(), g.faults)
						}
					})
				}
			})
		})
	}
}
