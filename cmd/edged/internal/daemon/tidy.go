package daemon

import (
	"context"
	"runtime/metrics"
	"time"
)

const (
	tidyEvery = 30 * time.Second
	// busyBytes is more than an idle gateway allocates in tidyEvery.
	busyBytes = 2 << 20
	// calmLooks outlast SIP's transactions, which hold most of a busy spell's memory.
	calmLooks = 2
)

// tidyAfterWork calls tidy once after each busy spell. Go by itself keeps what the
// spell needed for minutes, and some of it until the next.
func tidyAfterWork(ctx context.Context, allocated func() uint64, tidy func()) {
	look := time.NewTicker(tidyEvery)
	defer look.Stop()
	for before, calm := allocated(), calmLooks; ; {
		select {
		case <-ctx.Done():
			return
		case <-look.C:
		}
		now := allocated()
		if calm++; now-before > busyBytes {
			calm = 0
		} else if calm == calmLooks {
			tidy()
		}
		before = now
	}
}

func bytesAllocated() uint64 {
	total := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(total)
	return total[0].Value.Uint64()
}
