package bench

import (
	"bytes"
	"sync"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

// stopwatch notes when a handheld's socket passes an INVITE, and the 200 that follows.
type stopwatch struct {
	mutex                    sync.Mutex
	first, invited, answered time.Time
}

func (s *stopwatch) tap(p handheld.Packet) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	switch {
	case !s.answered.IsZero():
	case bytes.HasPrefix(p.Data, []byte("INVITE ")):
		if s.invited = p.At; s.first.IsZero() {
			s.first = p.At
		}
	case bytes.HasPrefix(p.Data, []byte("SIP/2.0 200")) && !s.first.IsZero():
		s.answered = p.At
	}
}

// lap gives the times from the first INVITE and from the last, and starts again.
func (s *stopwatch) lap() (fromFirst, fromLast time.Duration) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	fromFirst, fromLast = s.answered.Sub(s.first), s.answered.Sub(s.invited)
	s.first, s.answered = time.Time{}, time.Time{}
	return fromFirst, fromLast
}

// setUp is the time of a call's set-up in ms, counted in three ways.
type setUp struct{ accepted, challenged, server samples }

// timeCalls has caller make calls that member answers, one at each call of next.
func timeCalls(caller, member *handheld.Handheld, calling, answering *stopwatch) (next func(into *setUp)) {
	return func(into *setUp) {
		pause()
		call := caller.Call(handheld.Intent{Group: "call-0", Talk: true})
		call.HangUp()
		member.AwaitRequest("BYE")
		challenged, accepted := calling.lap()
		_, members := answering.lap()
		into.accepted, into.challenged = append(into.accepted, millis(accepted)), append(into.challenged, millis(challenged))
		into.server = append(into.server, millis(accepted-members))
	}
}

func BenchmarkInvite(b *testing.B) {
	const calls = 100
	figures := []figure{
		{name: "Cold INVITE to 200", ratioGoal: 2}, {name: "The same, less the member's own time"}, {name: "The same, with the digest challenge before it"},
	}
	for range *repeats {
		rig.Within(b, func(tb testing.TB) {
			var watches [4]stopwatch
			g, proxy := rig.Start(tb, crews(1, 2, false)+"media: {} # the default ports\n"), rig.FreePort(tb)
			as := func(i int) handheld.Options { return handheld.Options{User: member(0, i%2), Tap: watches[i].tap} }
			proxied := func(o handheld.Options) *handheld.Handheld {
				o.Server = proxy
				return g.Visitor(tb, o)
			}
			callee := proxied(as(3))
			startKamailio(tb, proxy.Port(), callee.Address().Port())
			throughEdged := timeCalls(register(tb, g, as(0)), register(tb, g, as(1)), &watches[0], &watches[1])
			throughKamailio := timeCalls(proxied(as(2)), callee, &watches[2], &watches[3])
			var ours, theirs setUp
			for range calls {
				throughEdged(&ours)
				throughKamailio(&theirs)
			}
			for i, pair := range [][2]samples{{ours.accepted, theirs.accepted}, {ours.server, theirs.server}, {ours.challenged, theirs.challenged}} {
				f := &figures[i]
				f.unit, f.beside, f.ours, f.theirs = "ms", "Kamailio", append(f.ours, pair[0].median()), append(f.theirs, pair[1].median())
			}
		})
	}
	results.add("Signalling", figures...)
}
