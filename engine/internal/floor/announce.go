package floor

import (
	"slices"

	"edged/engine/internal/wire/mcpt"
)

// announce tells the host, and then the members, what the arbiter decided.
func (s *Server) announce(o outcome) {
	if talkers, queue := s.Talkers(), s.Queue(); !slices.Equal(talkers, s.knownTalkers) || !slices.Equal(queue, s.knownQueue) {
		s.knownTalkers, s.knownQueue = talkers, queue
		s.host.FloorChanged()
	}
	s.tellTalkers(o)
	if len(o.granted)+len(o.ended) > 0 {
		s.tellListeners(o)
	}
	for _, d := range o.denied {
		s.member(d.Leg).deny(d.cause)
	}
	if u := s.above; u != nil {
		u.follow()
		if u.pulse != nil && len(o.granted) > 0 {
			u.pulse.quicken()
		}
		return
	}
	for _, m := range s.members {
		m.followQueue()
	}
}

func (s *Server) tellTalkers(o outcome) {
	for _, b := range o.ended {
		if m := s.member(b.Leg); m != nil {
			m.burstEnded(b, slices.Contains(o.revoked, b))
		}
	}
	if b := o.promoted; b != nil && !b.ended && b.revoked == 0 && !s.isAbove(b.Leg) {
		s.member(b.Leg).sendGranted(b)
	}
	for _, b := range o.granted {
		if !b.ended {
			s.lastTalker = b.claim
			if m := s.member(b.Leg); m != nil {
				m.granted(b)
			}
		}
	}
	for _, b := range o.revoked {
		if !b.ended {
			s.member(b.Leg).revoke(b.revoked, b.indicator())
		}
	}
}

func (s *Server) tellListeners(o outcome) {
	if len(s.arbiter.talkers) == 0 {
		repeat := s.config.Timers.Idle
		if s.above != nil {
			repeat.Sends = 1 // the controlling function's repeats are passed on
		}
		s.idle.start(s.clock, repeat, func() { s.sendIdle(0) }, nil)
		s.awaitActivity()
		return
	}
	s.idle.stop()
	s.inactivity.Stop()
	multi := s.multi()
	for _, b := range o.ended {
		if b.overriding {
			s.sendIdle(mcpt.Dual)
		} else if multi {
			s.sendStopped(b)
		}
	}
	for _, m := range s.members {
		stopped := slices.ContainsFunc(o.ended, func(b *burst) bool { return b.Leg == m.Leg })
		if !multi || len(o.granted) > 0 || stopped {
			m.sendStatus()
		}
	}
}

func (s *Server) sendIdle(indicator mcpt.Indicator) {
	for _, m := range s.members {
		m.sendIdle(indicator)
	}
}

// sendStopped tells the others that one of several talkers has stopped.
func (s *Server) sendStopped(b *burst) {
	for _, m := range s.members {
		if m.Leg != b.Via && m.via == nil {
			m.send(mcpt.Message{Type: mcpt.ReleaseMultiTalker, User: string(b.User), TalkerSSRC: mcpt.Some(b.ssrc)})
		}
	}
}

func (b *burst) indicator() mcpt.Indicator {
	if b.overriding {
		return mcpt.Dual
	}
	return 0
}
