package daemon

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestMemoryIsGivenBackOnceAfterEachBusySpell(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const busy, idle = busyBytes + 1, busyBytes
		spells := []uint64{0, idle, idle, idle, busy, idle, busy, idle, idle, idle, idle, busy, idle, idle, idle}
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		began := time.Now()
		var total uint64
		var looks []int
		tidyAfterWork(ctx, func() uint64 {
			total += spells[0]
			if spells = spells[1:]; len(spells) == 0 {
				stop()
			}
			return total
		}, func() { looks = append(looks, int(time.Since(began)/tidyEvery)) })
		if want := []int{8, 13}; !slices.Equal(looks, want) {
			t.Errorf("tidied at looks %v, want %v", looks, want)
		}
	})
}
