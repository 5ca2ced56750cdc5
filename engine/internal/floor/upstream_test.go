package floor

import (
	"testing"

	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/mcpt"
)

// subordinate returns a floor on which ann talks, and that has just been put under another.
func subordinate(t *testing.T) (s *Server, ann Member, above route.LegID) {
	none := arguments{t: t}
	s = newScriptedServer(&script{t: t, clock: new(clock.Clock)}, none).(*scriptedServer).server
	ann, above = memberOf("ann", none), memberOf(users[len(users)-1], none).Leg
	s.Join(ann, false)
	s.Join(memberOf("bob", none), false)
	s.Request(ann.Leg)
	s.Subordinate(Upstream{Leg: above, Standing: true})
	return s, ann, above
}

// The two claims would each be passed up in turn, for ever.
func TestATalkerWhoIsQueuedAndGrantedDuringAHandOverDoesNotAlsoWait(t *testing.T) {
	s, ann, above := subordinate(t)
	track := mcpt.Some(s.above.trackOf(s.member(ann.Leg)))
	s.Receive(above, mcpt.Message{Type: mcpt.Revoke, RevokeCause: mcpt.RevokePreEmpted, Track: track})
	s.Receive(above, mcpt.Message{Type: mcpt.Granted, Track: track})
	if talkers, queue := s.Talkers(), s.Queue(); len(talkers) != 1 || len(queue) != 0 {
		t.Errorf("%v talk and %v wait, want ann to talk and nobody to wait", talkers, queue)
	}
}

func TestAListOfTalkersThatCrossesAReleaseLeavesNoGhost(t *testing.T) {
	s, ann, above := subordinate(t)
	s.Receive(ann.Leg, mcpt.Message{Type: mcpt.Release})
	s.above.handedOver()
	s.Receive(above, mcpt.Message{
		Type: mcpt.Taken, Indicator: mcpt.MultiTalker,
		GrantedUsers: []string{string(ann.User), string(idOf("dispatch"))}, GrantedSSRCs: []uint32{ann.SSRC, 77},
	})
	if talkers := s.Talkers(); len(talkers) != 1 || talkers[0].User != idOf("dispatch") {
		t.Errorf("%v talk, want dispatch alone", talkers)
	}
}

func TestATalkerWhoWasHandedOverIsKnownByTheSSRCOfItsGrant(t *testing.T) {
	s, ann, above := subordinate(t)
	s.above.handedOver()
	const given = 4242
	s.Receive(above, mcpt.Message{Type: mcpt.Granted, TalkerSSRC: mcpt.Some[uint32](given), Track: mcpt.Some(s.above.trackOf(s.member(ann.Leg)))})
	list := mcpt.Message{
		Type: mcpt.Taken, Indicator: mcpt.MultiTalker,
		GrantedUsers: []string{string(ann.User), string(idOf("dispatch"))}, GrantedSSRCs: []uint32{given, 77},
	}
	s.Receive(above, list)
	if talkers := s.Talkers(); len(talkers) != 2 || talkers[0].Leg != ann.Leg {
		t.Errorf("%v talk, want ann on her own leg, and dispatch", talkers)
	}
	s.Receive(ann.Leg, mcpt.Message{Type: mcpt.Release})
	s.Receive(above, list)
	if talkers := s.Talkers(); len(talkers) != 1 || talkers[0].User != idOf("dispatch") {
		t.Errorf("%v talk after her release, want dispatch alone", talkers)
	}
}

func TestAListOfTalkersThatNamesOneWhoHasLeftLeavesNoGhost(t *testing.T) {
	s, ann, above := subordinate(t)
	s.above.handedOver()
	s.Leave(ann.Leg)
	s.Receive(above, mcpt.Message{
		Type: mcpt.Taken, Indicator: mcpt.MultiTalker,
		GrantedUsers: []string{string(ann.User), string(idOf("dispatch"))}, GrantedSSRCs: []uint32{ann.SSRC, 77},
	})
	if talkers := s.Talkers(); len(talkers) != 1 || talkers[0].User != idOf("dispatch") {
		t.Errorf("%v talk, want dispatch alone", talkers)
	}
}

func TestAGrantIsDoubtedWhileVoiceGoesOnFromAbove(t *testing.T) {
	for _, c := range []struct {
		voice bool
		want  int
	}{{false, 1}, {true, 0}} {
		s, ann, above := subordinate(t)
		s.above.handedOver()
		track := mcpt.Some(s.above.trackOf(s.member(ann.Leg)))
		s.Receive(above, mcpt.Message{Type: mcpt.Granted, Track: track})
		for range verdictWait / route.MediaInterval {
			s.clock.Advance(s.clock.Now() + route.MediaInterval)
			s.Media(ann.Leg, ann.SSRC)
			if s.above.heard(true); c.voice {
				s.Media(above, 77)
			}
		}
		s.Receive(above, mcpt.Message{Type: mcpt.Deny, Track: track})
		if talkers := s.Talkers(); len(talkers) != c.want {
			t.Errorf("with voice from above %v, %v talk after a Deny, want %d", c.voice, talkers, c.want)
		}
	}
}
