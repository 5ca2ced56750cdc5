package gpio

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"edged/hal"
)

// The levels of an active-low contact.
const closed, open = false, true

func pass(milliseconds int) { time.Sleep(time.Duration(milliseconds) * time.Millisecond) }

// bounce moves the line every gap milliseconds.
func (w *wire) bounce(gap int, levels ...bool) {
	for _, level := range levels {
		w.move(level)
		pass(gap)
	}
}

// transcript watches a wire while script runs, and returns each report with its
// time in milliseconds.
func transcript(t *testing.T, input Input, prepare, script func(*wire)) string {
	var reports []string
	synctest.Test(t, func(t *testing.T) {
		w, b, start := newWire(input.ActiveLow), NewButton(input), time.Now()
		b.claim = w.claim
		if prepare != nil {
			prepare(w)
		}
		ctx, stop := context.WithCancel(t.Context())
		go func() {
			pass(100)
			script(w)
			pass(3000)
			stop()
		}()
		b.Watch(ctx, func(s hal.ButtonState, err error) {
			if (err != nil) != (s == hal.Failed) {
				t.Errorf("state %d came with error %v", s, err)
			}
			name := []string{"released", "pressed", "stuck", "failed"}[s]
			reports = append(reports, fmt.Sprint(name, " ", time.Since(start).Milliseconds()))
		})
		if w.held != 0 || w.waits > 3000 {
			t.Errorf("%d lines still held, after %d waits", w.held, w.waits)
		}
		for _, r := range w.requests {
			if r != (request{pin: input.Pin, bias: input.Bias}) {
				t.Errorf("claimed as %+v", r)
			}
		}
	})
	return strings.Join(reports, ", ")
}

func TestButton(t *testing.T) {
	for name, c := range map[string]struct {
		prepare, script func(*wire)
		want            string
	}{
		"a bouncing press acts on its first edge": {
			script: func(w *wire) { w.bounce(2, closed, open, closed); pass(494); w.bounce(2, open, closed, open) },
			want:   "released 20, pressed 100, released 624",
		},
		"a release inside the debounce window is not stuck on": {
			script: func(w *wire) { w.bounce(5, closed, open) },
			want:   "released 20, pressed 100, released 125",
		},
		"a tap that is over before it is read counts": {
			script: func(w *wire) { w.edges <- closed; w.edges <- open },
			want:   "released 20, pressed 100, released 120",
		},
		"a jolt does not release a held button": {
			script: func(w *wire) { w.bounce(500, closed); w.bounce(3, open, closed) },
			want:   "released 20, pressed 100",
		},
		"closed at start is stuck until a real release": {
			prepare: func(w *wire) { w.move(closed) },
			script:  func(w *wire) { w.bounce(3, open, closed); pass(94); w.bounce(100, open, closed) },
			want:    "stuck 20, released 220, pressed 300",
		},
		"a line that is slow to follow its bias is not stuck": {
			prepare: func(w *wire) { w.move(closed); time.AfterFunc(time.Millisecond, func() { w.move(open) }) },
			script:  func(*wire) {},
			want:    "released 21",
		},
		"edges dropped in a burst leave the true level": {
			script: func(w *wire) { w.move(append(slices.Repeat([]bool{closed, open}, 20), closed)...) },
			want:   "released 20, pressed 100",
		},
		"a release with no edge is found": {
			script: func(w *wire) { w.bounce(100, closed); w.with(func() { w.high = open }) },
			want:   "released 20, pressed 100, released 390",
		},
		"a removed chip fails once, is no press, and heals": {
			script: func(w *wire) { w.remove(); pass(5000); w.restore(); pass(1000); w.move(closed) },
			want:   "released 20, failed 270, released 5290, pressed 6100",
		},
		"a chip that comes back closed is stuck": {
			script: func(w *wire) { w.bounce(100, closed); w.remove(); w.restore() },
			want:   "released 20, pressed 100, failed 370, stuck 1390",
		},
		"a chip that appears late is found": {
			prepare: (*wire).remove,
			script:  func(w *wire) { pass(2000); w.restore() },
			want:    "failed 0, released 3020",
		},
		"a wait that returns at once is a fault, and no busy loop": {
			script: func(w *wire) { w.with(func() { w.hasty = true }); pass(60000) },
			want:   "released 20, failed 270",
		},
		"a floating line is a fault": {
			script: func(w *wire) { w.bounce(7, slices.Repeat([]bool{closed, open}, 400)...) },
			want:   "released 20, pressed 100, failed 1304, released 5713",
		},
	} {
		t.Run(name, func(t *testing.T) {
			input := Input{Pin: Pin{Name: "PTT"}, ActiveLow: true, Bias: PullUp}
			if got := transcript(t, input, c.prepare, c.script); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

func TestActiveHighButtonWithItsOwnDebounce(t *testing.T) {
	got := transcript(t, Input{Bias: PullDown, Debounce: 5 * time.Millisecond}, nil, func(w *wire) { w.bounce(10, true, false) })
	if want := "released 5, pressed 100, released 115"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// storm is a line that has an edge ready at every instant.
type storm struct{ line }

func (storm) waitEdge(time.Duration) (bool, error) { return open, nil }

func TestEndlessEdgesAreAFault(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := debouncer{line: storm{}, state: hal.Failed}
		if err := c.settle(t.Context()); !errors.Is(err, errChatter) {
			t.Errorf("got %v", err)
		}
	})
}
