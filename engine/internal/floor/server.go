package floor

import (
	"slices"

	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// ServerConfig is what a call's floor is set up with.
type ServerConfig struct {
	Timers settings.Floor
	Group  *settings.Group
	SSRC   uint32
}

// ServerHost is the call that a Server serves. It may call Leave or Close from
// inside Inactive and Unresponsive, and only Talkers and Queue from the others.
type ServerHost interface {
	Send(leg route.LegID, m mcpt.Message)
	// FloorChanged says that the talkers or the queue changed. It comes before
	// the messages that say so, so the relay is open before Granted leaves.
	FloorChanged()
	// Inactive comes each time the floor has been idle for the hang time (T4).
	Inactive()
	// Unresponsive says that a leg has answered none of its Revokes, or that the
	// controlling function's has gone silent.
	Unresponsive(leg route.LegID)
}

// Member is a leg as the floor sees it.
type Member struct {
	Leg  route.LegID
	User settings.ID
	// Priority is the negotiated ceiling.
	Priority                        uint8
	Queueing, ReceiveOnly, PreEmpts bool
	// SSRC is the RTP SSRC to announce for an implicit request.
	SSRC uint32
	// FloorSSRC, unless 0, heads the messages to this member (mc_floor_ssrc).
	FloorSSRC uint32
	// Behind marks a member who is being played recorded speech. Until CaughtUp
	// it is not told that the floor is idle.
	Behind bool
	// Urgency is the member's when it joins. SetUrgency changes it.
	Urgency Urgency
	// Gateway marks a non-controlling function, which speaks for its users by
	// Track Info. User is then its group.
	Gateway bool
}

// Server is the floor control server of one call (TS 24.380 6.3). Its methods
// ignore a leg that has not joined, and do nothing after Close.
type Server struct {
	clock   *clock.Clock
	config  ServerConfig
	host    ServerHost
	arbiter arbiter

	members     []*member // in the order they joined
	broadcaster settings.ID
	expecting   bool
	indicator   mcpt.Indicator
	closed      bool
	guests      route.LegID // counts those that were made
	// above is nil unless the floor is under a controlling function.
	above *upstream

	lastTalker *claim
	// knownTalkers and knownQueue are what the host last saw.
	knownTalkers, knownQueue []Talker
	idle                     repeater    // T7
	inactivity               clock.Timer // T4
}

// NewServer returns an idle floor with no members.
func NewServer(c *clock.Clock, config ServerConfig, host ServerHost) *Server {
	s := &Server{clock: c, config: config, host: host, indicator: mcpt.Normal}
	s.arbiter = arbiter{clock: c, timers: config.Timers, group: config.Group, report: s.announce}
	s.awaitActivity()
	return s
}

// Join adds a member, and tells it how the floor stands. implicit says that its
// INVITE asked for the floor.
func (s *Server) Join(details Member, implicit bool) {
	if s.closed {
		return
	}
	s.Update(details)
	m := s.member(details.Leg)
	if m == nil {
		m = &member{Member: details, server: s}
		s.members = append(s.members, m)
	}
	m.reviewRights()
	// The answer goes first: a client that is told Taken stops waiting for one.
	if implicit {
		s.Request(m.Leg)
	}
	if s.arbiter.burstOf(m.Leg) == nil {
		m.sendStatus()
	}
}

// Update takes what a member has negotiated anew. Behind and Urgency stay.
func (s *Server) Update(details Member) {
	m := s.member(details.Leg)
	if m == nil {
		return
	}
	details.Behind, details.Urgency = m.Behind, m.Urgency
	m.Member = details
	if _, c := s.arbiter.waiting(m.Leg); c != nil {
		c.Priority, c.mayQueue, c.mayPreEmpt = min(c.Priority, m.Priority), m.mayQueue(), m.PreEmpts
	}
	m.reviewRights()
	s.arbiter.settle()
}

// Leave removes a member, and whatever it held or waited for.
func (s *Server) Leave(leg route.LegID) {
	if s.isAbove(leg) {
		s.above.split()
		return
	}
	if s.member(leg) == nil {
		return
	}
	s.members = slices.DeleteFunc(s.members, func(m *member) bool {
		gone := m.carrier().Leg == leg
		if gone {
			m.stopTimers()
			s.arbiter.withdraw(m.Leg)
		}
		return gone
	})
	s.arbiter.settle()
}

func (s *Server) isAbove(leg route.LegID) bool { return s.above != nil && s.above.Leg == leg }

// Refresh tells a member again how the floor stands, since it could not be
// reached before.
func (s *Server) Refresh(leg route.LegID) {
	m := s.member(leg)
	if b := s.arbiter.burstOf(leg); m != nil && b != nil {
		m.sendGranted(b)
	} else if m != nil {
		m.sendStatus()
	}
}

// Receive takes a member's message.
func (s *Server) Receive(leg route.LegID, message mcpt.Message) {
	switch m := s.member(leg); {
	case message.Type.CallControl():
	case s.isAbove(leg):
		s.above.receive(message)
	case m == nil:
	case m.Gateway && len(message.Track.Value.References) > 0:
		m.receiveForGuest(message)
	default:
		m.receive(message)
	}
}

// Media says that a member sent voice, with or without permission.
func (s *Server) Media(leg route.LegID, ssrc uint32) {
	switch m := s.member(leg); {
	case s.isAbove(leg):
		s.above.voice(ssrc)
	case m == nil:
	case m.Gateway:
		m.voiceOfGuests()
	default:
		m.voice(ssrc)
	}
}

// Request takes an implicit request, which has the member's highest priority.
func (s *Server) Request(leg route.LegID) {
	if m := s.member(leg); m != nil {
		m.request(m.Priority, m.SSRC)
	}
}

// CaughtUp says that a member who was Behind now hears live speech.
func (s *Server) CaughtUp(leg route.LegID) {
	if m := s.member(leg); m != nil && m.Behind {
		m.Behind = false
		if len(s.arbiter.talkers) == 0 {
			m.sendStatus()
		}
	}
}

// Expect says whether a member who is alone may have the floor: invitations are
// still out, or nobody need be there.
func (s *Server) Expect(expecting bool) { s.expecting = expecting }

// SetUrgency ranks a leg's requests, any that it has made included.
func (s *Server) SetUrgency(leg route.LegID, urgency Urgency) {
	if m := s.member(leg); m != nil {
		m.Urgency = urgency
		s.arbiter.setUrgency(leg, urgency)
		m.reviewRights()
		s.arbiter.settle()
	}
}

// Reconfigure takes new timers and limits, for the same floor mode. Whoever talks
// or waits goes on.
func (s *Server) Reconfigure(group *settings.Group, timers settings.Floor) {
	changed := group.HangTime != s.config.Group.HangTime
	s.config.Group, s.config.Timers = group, timers
	s.arbiter.group, s.arbiter.timers = group, timers
	if changed {
		s.RestartHangTime()
	}
}

// SetBroadcaster lets one user talk, and whoever has an emergency. "" ends that.
func (s *Server) SetBroadcaster(user settings.ID) { s.broadcaster = user }

// RestartHangTime gives an idle floor all of T4 again.
func (s *Server) RestartHangTime() {
	if len(s.arbiter.talkers) == 0 && !s.closed {
		s.awaitActivity()
	}
}

// SetIndicator sets the call's Normal, Emergency or Peril bit in later messages.
func (s *Server) SetIndicator(indicator mcpt.Indicator) { s.indicator = indicator }

// Talkers lists those whose voice is to be relayed, in the order of their grants.
func (s *Server) Talkers() []Talker {
	var talkers []Talker
	for _, b := range s.arbiter.talkers {
		talkers = append(talkers, b.Talker)
	}
	return talkers
}

// Queue lists those who wait, the next to talk first.
func (s *Server) Queue() []Talker {
	var queue []Talker
	for _, c := range s.arbiter.queue {
		queue = append(queue, c.Talker)
	}
	return queue
}

// Close stops every timer. It sends nothing.
func (s *Server) Close() {
	for _, m := range s.members {
		m.stopTimers()
	}
	if s.above != nil {
		s.above.stop()
	}
	s.members, s.above, s.closed = nil, nil, true
	s.arbiter.close()
	s.idle.stop()
	s.inactivity.Stop()
}

func (s *Server) member(leg route.LegID) *member {
	for _, m := range s.members {
		if m.Leg == leg {
			return m
		}
	}
	return nil
}

// multi reports whether several may hold the floor.
func (s *Server) multi() bool {
	if s.above != nil {
		return s.above.multi
	}
	return s.config.Group.FloorMode == settings.MultiTalker
}

func (s *Server) awaitActivity() {
	s.clock.Start(&s.inactivity, s.config.Group.HangTime, func() {
		if s.config.Group.HangTime > 0 { // or time would never move on
			s.awaitActivity()
		}
		s.host.Inactive()
	})
}
