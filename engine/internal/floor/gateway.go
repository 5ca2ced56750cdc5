package floor

import (
	"cmp"
	"slices"
	"time"

	"edged/engine/internal/route"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// This file lets one leg, a non-controlling function's, speak for many users.
// Each user whom its Track Info names is a member for as long as it takes part.

const (
	// firstGuestLeg keeps the legs that are made up here apart from the host's.
	firstGuestLeg route.LegID = 1 << 31
	maxGuests                 = 256
	// The participant types. The standard has no field for the right to pre-empt.
	plainType      = "unknown"
	preEmptingType = "pre-empting"
	// releaseWait is how long a Release is taken for the answer to a Revoke that
	// kept the member in the queue.
	releaseWait = 2 * time.Second
)

// guest returns the member that a gateway's message is about, or nil if the
// gateway has too many.
func (m *member) guest(track mcpt.TrackInfo, user string) *member {
	s, guests := m.server, 0
	for _, g := range s.members {
		if g.via == m {
			if slices.Equal(g.track.References, track.References) {
				return g
			}
			guests++
		}
	}
	if guests >= maxGuests {
		return nil
	}
	s.guests++
	g := &member{Member: m.Member, server: s, via: m, track: track}
	g.Leg, g.Gateway, g.Behind = firstGuestLeg|s.guests, false, false
	g.Queueing, g.PreEmpts = track.Queueing, m.PreEmpts && track.ParticipantType == preEmptingType
	// A gateway speaks for its own domain alone.
	if id := settings.ParseID(user, ""); id.Domain() == m.User.Domain() {
		g.User = id
	}
	s.members = append(s.members, g)
	return g
}

func (m *member) receiveForGuest(message mcpt.Message) {
	if g := m.guest(message.Track.Value, message.User); g != nil {
		// Only its gateway knows whether a user has raised an emergency.
		if urgency := urgencyOf(message.Indicator); message.Type == mcpt.Request && urgency != g.Urgency {
			m.server.SetUrgency(g.Leg, urgency)
		}
		g.receive(message)
	}
	m.dropIdleGuests()
}

func (m *member) dropIdleGuests() {
	s := m.server
	s.members = slices.DeleteFunc(s.members, func(g *member) bool {
		idle := g.via == m && s.arbiter.claimOf(g.Leg) == nil && !g.retryAfter.Running() && !g.isRevoking
		if idle {
			g.stopTimers()
		}
		return idle
	})
}

// carrier is the leg that a member's voice and messages go by.
func (m *member) carrier() *member { return cmp.Or(m.via, m) }

// voiceOfGuests takes voice from a gateway for that of those whom it speaks for.
func (m *member) voiceOfGuests() {
	s := m.server
	for _, b := range s.arbiter.talkers {
		if b.Via == m.Leg {
			s.member(b.Leg).granting.stop()
			s.arbiter.heard(b)
		}
	}
}

// Adopt takes a talker that a gateway hands over in a merge (TS 24.380 6.3.4.7).
// Of two talkers the higher in rank goes on, or else the one who is here, and
// the other is revoked and queued.
func (s *Server) Adopt(leg route.LegID, talker body.FloorRequest) {
	gateway := s.member(leg)
	if gateway == nil || !gateway.Gateway {
		return
	}
	track := mcpt.TrackInfo{Queueing: talker.Queueing, ParticipantType: talker.ParticipantType, References: talker.References}
	g := gateway.guest(track, string(talker.User))
	if g == nil || s.arbiter.claimOf(g.Leg) != nil {
		return
	}
	g.Urgency = urgencyOf(mcpt.Indicator(talker.Indicator))
	a, c := &s.arbiter, g.claim(min(talker.Priority, g.Priority), talker.SSRC)
	a.submit(c)
	if !a.passive && len(a.talkers) >= a.capacity() {
		weakest := slices.MinFunc(a.talkers, victimOrder)
		if cmp.Or(cmp.Compare(c.urgency, weakest.urgency), cmp.Compare(c.Priority, weakest.Priority)) > 0 {
			s.member(weakest.Leg).requeue(weakest)
			a.grant(c)
		} else {
			g.sendRevoke(mcpt.RevokePreEmpted, 0)
			g.awaitRelease()
		}
	}
	a.settle()
	gateway.sendStatus()
}

// requeue takes the floor from a talker at once, and keeps its request.
func (m *member) requeue(b *burst) {
	a := &m.server.arbiter
	a.revoke(b, mcpt.RevokePreEmpted, 0)
	if m.mayQueue() {
		a.submit(m.claim(b.Priority, b.ssrc))
		m.awaitRelease()
	}
}

func (m *member) awaitRelease() {
	m.position = 0
	m.server.clock.Start(&m.owedRelease, releaseWait, func() {})
}

func urgencyOf(indicator mcpt.Indicator) Urgency {
	switch {
	case indicator.Has(mcpt.Emergency):
		return Emergency
	case indicator.Has(mcpt.Peril):
		return Peril
	}
	return Routine
}

// Indicator is the bit that stands for u in a message.
func (u Urgency) Indicator() mcpt.Indicator {
	return [...]mcpt.Indicator{Routine: mcpt.Normal, Peril: mcpt.Peril, Emergency: mcpt.Emergency}[u]
}
