package floor

import (
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// strayGap is the silence that ends a run of voice sent without permission.
const strayGap = 5 * route.MediaInterval

// member is the server's machine towards one participant (TS 24.380 6.3.5).
// Whether it talks or waits is the arbiter's to know, so the two cannot disagree.
type member struct {
	Member
	server *Server
	// via is the gateway that speaks for this member, under track. It is nil for
	// a leg of the host's.
	via   *member
	track mcpt.TrackInfo

	sequence uint16
	// position is the place in the queue that the member is taken to know.
	position  int
	hasTalked bool
	// knownSSRC is what a controlling function knows its latest claim by. A burst
	// that was handed over goes on with another.
	knownSSRC uint32

	granting   repeater // T20
	revoking   repeater // T8
	isRevoking bool
	retryAfter clock.Timer // T9
	// owedRelease runs while a Release is to leave the member in the queue.
	owedRelease clock.Timer
	// displaced is a burst that the controlling function has revoked, and may
	// give a place in its queue until displacedUntil.
	displaced      *burst
	displacedUntil time.Duration
	// straySince is when the run of voice began that stray is timing.
	stray      clock.Timer
	straySince time.Duration
}

func (m *member) receive(message mcpt.Message) {
	if message.AckRequired {
		m.send(ack(message, mcpt.FromControlling))
	}
	switch message.Type {
	case mcpt.Request:
		m.request(min(message.Priority.Value, m.Priority), message.SSRC)
	case mcpt.Release:
		m.release()
	case mcpt.QueuePositionRequest:
		if b := m.server.arbiter.burstOf(m.Leg); b != nil && b.revoked == 0 {
			m.sendGranted(b) // it asks because the grant was lost
		} else {
			m.askPosition()
		}
	case mcpt.QueuedRequests:
		if message.Purpose == mcpt.Some(mcpt.CancelRequest) {
			m.cancelQueued(message.QueuedUsers)
		}
	}
}

func (m *member) request(priority uint8, ssrc uint32) {
	a := &m.server.arbiter
	m.owedRelease.Stop()
	b := a.burstOf(m.Leg)
	if b != nil && b.revoked == 0 {
		m.sendGranted(b)
		return
	}
	// Whoever asks has stopped talking, even if its Release was lost.
	m.stopRevoking()
	if _, c := a.waiting(m.Leg); c != nil && c.Priority == priority {
		m.askPosition()
		return
	}
	if b != nil {
		a.end(b)
	}
	c := m.claim(priority, m.voiceSSRC(ssrc))
	a.submit(c)
	if cause := m.refusal(b != nil && b.revoked == mcpt.RevokeTooLong); cause != 0 {
		a.deny(c, cause)
	}
	m.position = 0
	a.settle()
}

func (m *member) claim(priority uint8, ssrc uint32) *claim {
	m.knownSSRC = ssrc
	return &claim{
		Talker:  Talker{Leg: m.Leg, Via: m.carrier().Leg, User: m.User, Priority: priority},
		urgency: m.Urgency, mayPreEmpt: m.PreEmpts, mayQueue: m.mayQueue(), ssrc: ssrc,
	}
}

// askPosition tells the member its place, which only whoever decides knows.
func (m *member) askPosition() {
	u := m.server.above
	if _, c := m.server.arbiter.waiting(m.Leg); u == nil || c == nil {
		m.sendPosition()
	} else if k := u.askOf(m.Leg); k != nil && k.answered {
		u.sendFor(m, mcpt.Message{Type: mcpt.QueuePositionRequest})
	}
}

// refusal is the reason, if any, why the member may not compete for the floor.
func (m *member) refusal(justOverran bool) mcpt.DenyCause {
	s := m.server
	switch {
	case m.listensOnly():
		return mcpt.DenyReceiveOnly
	case len(s.members) == 1 && !s.expecting && s.above == nil:
		return mcpt.DenyAlone
	case m.Urgency != Emergency && (m.retryAfter.Running() || justOverran && s.hasRetryAfter()):
		return mcpt.DenyRetryAfter
	}
	return 0
}

func (s *Server) hasRetryAfter() bool {
	return s.config.Timers.RetryAfter > 0 && s.config.Timers.RetryAfter != settings.Never
}

// voiceSSRC chooses the SSRC to announce. An older client ignores the choice and
// uses its own, so that comes first, unless it would not tell talkers apart.
func (m *member) voiceSSRC(own uint32) uint32 {
	s := m.server
	unfit := func(ssrc uint32) bool {
		return ssrc == 0 || ssrc == s.config.SSRC ||
			slices.ContainsFunc(s.arbiter.talkers, func(b *burst) bool { return b.ssrc == ssrc }) ||
			slices.ContainsFunc(s.arbiter.queue, func(c *claim) bool { return c.ssrc == ssrc && c.Leg != m.Leg })
	}
	if !unfit(own) {
		return own
	}
	ssrc := m.SSRC
	for unfit(ssrc) {
		ssrc++
	}
	return ssrc
}

func (m *member) release() {
	a := &m.server.arbiter
	m.stopRevoking()
	talked := a.burstOf(m.Leg) != nil
	owed := m.owedRelease.Running()
	m.owedRelease.Stop()
	if owed && !talked {
		m.carrier().sendStatus()
		m.askPosition()
		return
	}
	a.withdraw(m.Leg)
	a.settle()
	if !talked {
		m.carrier().sendStatus()
	}
}

// cancelQueued removes the named users' requests, or all when none is named.
// Only a member who pre-empts may remove another user's, and never an emergency.
func (m *member) cancelQueued(names []string) {
	s := m.server
	named := map[settings.ID]bool{}
	for _, name := range names {
		named[settings.ParseID(name, m.User.Domain())] = true
	}
	var removed []*claim
	found, spared := map[settings.ID]bool{}, false
	for _, c := range s.arbiter.queue {
		switch {
		case len(names) > 0 && !named[c.User]:
		case c.User == m.User || m.PreEmpts && c.urgency != Emergency:
			removed, found[c.User] = append(removed, c), true
		default:
			spared = true
		}
	}
	result := mcpt.Cancelled
	switch {
	case len(s.arbiter.queue) == 0:
		result = mcpt.QueueEmpty
	case len(removed) == 0:
		result = mcpt.NoSuchRequest
	case spared || len(found) < len(named):
		result = mcpt.PartlyCancelled
	}
	for _, c := range removed {
		s.arbiter.dequeue(c)
	}
	s.arbiter.settle()
	for _, c := range removed {
		s.member(c.Leg).send(mcpt.Message{Type: mcpt.QueuedRequests, Purpose: mcpt.Some(mcpt.CancelNotification)})
	}
	m.send(mcpt.Message{Type: mcpt.QueuedRequests, Purpose: mcpt.Some(mcpt.CancelResult), Result: mcpt.Some(result)})
}

func (m *member) voice(ssrc uint32) {
	s := m.server
	if b := s.arbiter.burstOf(m.Leg); b != nil {
		b.ssrc = ssrc
		m.granting.stop()
		s.arbiter.heard(b)
		return
	}
	if m.isRevoking || len(s.arbiter.talkers) == 0 && !m.hasTalked {
		return
	}
	// The tail of a burst or a lone keep-alive is no offence; voice that goes on is.
	if !m.stray.Running() {
		m.straySince = s.clock.Now()
	}
	s.clock.Start(&m.stray, strayGap, func() {})
	if s.clock.Now()-m.straySince >= crossing {
		m.revoke(mcpt.RevokeNoPermission, 0)
	}
}

// reviewRights follows a change in what the member may do, and takes back any
// claim that it may no longer make.
func (m *member) reviewRights() {
	a := &m.server.arbiter
	if !m.listensOnly() {
		return
	}
	if b := a.burstOf(m.Leg); b != nil {
		a.revoke(b, mcpt.RevokeNoPermission, a.grace())
	} else if _, c := a.waiting(m.Leg); c != nil {
		a.deny(c, mcpt.DenyReceiveOnly)
	}
}

func (m *member) granted(b *burst) {
	m.stopRevoking()
	m.hasTalked = true
	if b.waited { // its client no longer repeats the request
		m.granting.start(m.server.clock, m.server.config.Timers.Granted, func() { m.sendGranted(b) }, nil)
	} else {
		m.sendGranted(b)
	}
}

func (m *member) revoke(cause mcpt.RevokeCause, indicator mcpt.Indicator) {
	s := m.server
	m.granting.stop()
	m.isRevoking = true
	m.revoking.start(s.clock, s.config.Timers.Revoke, func() { m.sendRevoke(cause, indicator) }, func() {
		m.stopRevoking()
		s.arbiter.withdraw(m.Leg)
		s.arbiter.settle()
		if m.via == nil {
			s.host.Unresponsive(m.Leg)
		}
	})
}

// burstEnded winds a burst up. cutOff says that it ended with no grace, so its
// Revoke has yet to be sent.
func (m *member) burstEnded(b *burst, cutOff bool) {
	s := m.server
	m.granting.stop()
	m.stopRevoking()
	if cutOff && m.via != nil {
		// Voice from beyond a gateway cannot be told apart, so would not show that this was lost.
		m.revoke(b.revoked, b.indicator())
	} else if cutOff {
		m.sendRevoke(b.revoked, b.indicator())
	}
	if b.revoked == mcpt.RevokeTooLong && s.hasRetryAfter() {
		s.clock.Start(&m.retryAfter, s.config.Timers.RetryAfter, func() {})
	}
}

// followQueue reports a place that has changed. An emergency is told even
// without queueing, or its client would give up waiting.
func (m *member) followQueue() {
	position, c := m.server.arbiter.waiting(m.Leg)
	if c != nil && position != m.position && (m.Queueing || c.urgency == Emergency) {
		m.sendPosition()
	}
	m.position = position
}

func (m *member) listensOnly() bool {
	s := m.server
	return m.ReceiveOnly || s.broadcaster != "" && m.User != s.broadcaster && m.Urgency != Emergency
}

func (m *member) mayQueue() bool {
	group := m.server.config.Group
	return m.Queueing && group.QueueLimit > 0 && group.FloorMode != settings.CutIn
}

func (m *member) stopRevoking() {
	m.isRevoking = false
	m.revoking.stop()
	m.stray.Stop()
}

func (m *member) stopTimers() {
	m.stopRevoking()
	m.granting.stop()
	m.retryAfter.Stop()
	m.owedRelease.Stop()
}
