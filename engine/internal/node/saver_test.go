package node

import (
	"testing"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/saved"
)

// crowd has a device register each millisecond.
type crowd struct {
	saver
	devices, stored, encoded int
}

func newCrowd(devices int) *crowd {
	c := new(crowd)
	c.saver = saver{
		clock: new(clock.Clock),
		state: func() saved.Gateway { return saved.Gateway{Devices: make([]saved.Device, c.devices)} },
		save:  func(state saved.Gateway) { c.stored, c.encoded = len(state.Devices), c.encoded+len(state.Devices) },
	}
	for range devices {
		c.clock.Advance(c.clock.Now() + time.Millisecond)
		c.devices++
		c.note()
		c.settle()
	}
	return c
}

func TestSavingGrowsNoFasterThanTheRegistrations(t *testing.T) {
	if few := newCrowd(fewDevices); few.stored != fewDevices {
		t.Errorf("%d of a few devices were saved at once", few.stored)
	}
	if usual, tenfold := newCrowd(200), newCrowd(2000); tenfold.encoded > 10*usual.encoded {
		t.Errorf("%d devices were encoded for 200, and %d for 2000", usual.encoded, tenfold.encoded)
	}
}

func TestNothingIsLeftUnsavedByARest(t *testing.T) {
	for name, end := range map[string]func(*crowd){
		"time":         func(c *crowd) { c.clock.Advance(c.clock.Now() + time.Second) },
		"an emergency": (*crowd).noteUrgent,
		"a flush":      (*crowd).flush,
		"closing":      (*crowd).close,
	} {
		c := newCrowd(1000)
		if c.stored == c.devices {
			t.Fatal("the saver is not resting")
		}
		end(c)
		if c.settle(); c.stored != c.devices || c.closed && c.clock.Pending() > 0 {
			t.Errorf("after %s, %d devices are saved and %d timers run", name, c.stored, c.clock.Pending())
		}
	}
}
