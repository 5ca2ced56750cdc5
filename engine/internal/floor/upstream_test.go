package floor

import (
	"testing"

	"edged/engine/internal/clock"
	"edged/engine/internal/wire/mcpt"
)

// The two claims would each be passed up in turn, for ever.
func TestATalkerWhoIsQueuedAndGrantedDuringAHandOverDoesNotAlsoWait(t *testing.T) {
	above := memberOf(users[len(users)-1], arguments{t: t}).Leg
	none := arguments{t: t}
	s := newScriptedServer(&script{t: t, clock: new(clock.Clock)}, none).(*scriptedServer).server
	ann := memberOf("ann", none)
	s.Join(ann, false)
	s.Join(memberOf("bob", none), false)
	s.Request(ann.Leg)

	s.Subordinate(Upstream{Leg: above, Standing: true})
	track := mcpt.Some(s.above.trackOf(s.member(ann.Leg)))
	s.Receive(above, mcpt.Message{Type: mcpt.Revoke, RevokeCause: mcpt.RevokePreEmpted, Track: track})
	s.Receive(above, mcpt.Message{Type: mcpt.Granted, Track: track})
	if talkers, queue := s.Talkers(), s.Queue(); len(talkers) != 1 || len(queue) != 0 {
		t.Errorf("%v talk and %v wait, want ann to talk and nobody to wait", talkers, queue)
	}
}
