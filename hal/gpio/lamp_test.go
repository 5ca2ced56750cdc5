package gpio

import (
	"errors"
	"slices"
	"testing"
	"testing/synctest"
)

func TestLampIsInactiveFromItsFirstMomentToItsLast(t *testing.T) {
	for _, activeLow := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			off, on := activeLow, !activeLow
			w := newWire(on)
			l := newLamp(Output{ActiveLow: activeLow}, w.claim)
			if err := errors.Join(l.Set(true), l.Close(), l.Close()); err != nil {
				t.Fatal(err)
			}
			if l.Set(true) == nil {
				t.Error("lit after Close")
			}
			pass(5000)
			if !slices.Equal(w.driven, []bool{off, on, off}) || w.held != 0 {
				t.Errorf("active low %v: driven %v, %d held", activeLow, w.driven, w.held)
			}
		})
	}
}

func TestLampHealsWithoutAnotherSet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(false)
		w.remove()
		l := newLamp(Output{}, w.claim)
		defer l.Close()
		if err := l.Set(true); !errors.Is(err, errGone) {
			t.Errorf("got %v", err)
		}
		w.restore()
		pass(1500)
		w.remove()
		w.restore()
		pass(1000)
		w.with(func() {
			if !slices.Equal(w.driven, []bool{false, true, false, true}) || w.held != 1 {
				t.Errorf("driven %v, %d held", w.driven, w.held)
			}
		})
	})
}
