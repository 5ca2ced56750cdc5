package media

import (
	"slices"
	"time"

	"edged/engine/internal/media/udp"
)

// retryInterval is how soon a report is offered again to a loop that had no room.
const retryInterval = 10 * time.Millisecond

// catchUp sends the recorded speech that is due, reports the legs that have
// gone live, and sets the pacer for what is left. The caller holds the lock.
func (r *relay) catchUp(now time.Duration) {
	wait, playing := time.Hour, false
	r.behind = slices.DeleteFunc(r.behind, func(l *leg) bool {
		switch {
		case l.gone.Load():
			return true
		case l.playhead != nil && r.play(l, now):
			wait, playing = min(wait, l.playhead.due-now), true
			return false
		case r.reportCaughtUp(l):
			return true
		}
		wait = min(wait, retryInterval)
		return false
	})
	if r.recording != nil && !playing && !r.table.record {
		r.plane.recordings.give(r.recording)
		r.recording = nil
	}
	switch {
	case len(r.behind) == 0 && r.pacer != nil:
		r.pacer.Stop()
	case r.pacer != nil:
		r.pacer.Reset(wait)
	case len(r.behind) > 0:
		r.pacer = time.AfterFunc(wait, r.pace)
	}
}

func (r *relay) pace() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.catchUp(r.plane.now())
}

// play sends l what is due, and reports whether it is still behind. It goes
// live under the lock that the fan-out takes, so no packet falls between.
func (r *relay) play(l *leg, now time.Duration) (behind bool) {
	for {
		datagram, more := l.playhead.next(r.scratch[:0], l.Format, now)
		if !more {
			l.playhead = nil
		}
		if datagram == nil {
			return more
		}
		if l.Listens && l.port != nil {
			messages := append(r.table.messages, udp.Message{To: l.Remote, Payload: datagram})
			r.plane.delivered.Add(uint64(l.port.SendVoice(messages)))
		}
	}
}

func (r *relay) reportCaughtUp(l *leg) (posted bool) {
	id := l.ID
	return r.plane.tell(func() {
		if !l.gone.Load() {
			r.observer.CaughtUp(id)
		}
	})
}
