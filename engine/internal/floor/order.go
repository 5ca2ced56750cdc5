package floor

import (
	"time"

	"edged/engine/internal/wire/mcpt"
)

// A message is late only if its sequence number lags by less than reorderWindow,
// and the one that overtook it came within reorderTime. Otherwise the server has
// begun to count anew, as it does for a member who has joined again.
const (
	reorderWindow = 64
	reorderTime   = 2 * time.Second
)

// order keeps Taken and Idle in the order in which they were sent.
type order struct {
	sequence mcpt.Optional[uint16]
	lastType mcpt.Type
	lastAt   time.Duration
}

// stale reports whether a Taken or Idle is a duplicate, or was overtaken.
func (o *order) stale(m mcpt.Message, now time.Duration) bool {
	lag := o.sequence.Value - m.Sequence.Value
	recent := o.sequence.Present && m.Sequence.Present && lag < reorderWindow && now-o.lastAt < reorderTime
	if recent && (lag > 0 || m.Type == o.lastType) {
		return true
	}
	*o = order{m.Sequence, m.Type, now}
	return false
}
