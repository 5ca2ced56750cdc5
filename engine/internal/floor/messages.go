package floor

import (
	"cmp"
	"time"

	"edged/engine/internal/wire/mcpt"
)

func ack(of mcpt.Message, source mcpt.Source) mcpt.Message {
	return mcpt.Message{Type: mcpt.Ack, Source: mcpt.Some(source), Acked: mcpt.Some(of.Type)}
}

// send adds what every message to the member carries.
func (m *member) send(message mcpt.Message) {
	s := m.server
	message.SSRC = cmp.Or(m.FloorSSRC, s.config.SSRC)
	if message.Type != mcpt.Ack && message.Type != mcpt.QueuedRequests {
		message.Indicator |= m.indicator()
	}
	if message.Type == mcpt.Taken || message.Type == mcpt.Idle {
		m.sequence++
		message.Sequence = mcpt.Some(m.sequence)
	}
	if m.via != nil {
		message.Track = mcpt.Some(m.track)
	}
	s.host.Send(m.carrier().Leg, message)
}

func (m *member) indicator() mcpt.Indicator {
	s := m.server
	bits := s.indicator
	if s.broadcaster != "" {
		bits = bits&^mcpt.Normal | mcpt.Broadcast
	}
	if s.multi() {
		bits |= mcpt.MultiTalker
	}
	if m.mayQueue() {
		bits |= mcpt.Queueing
	}
	return bits
}

func (m *member) sendGranted(b *burst) {
	// Rounding down keeps a client's warning ahead of the Revoke.
	seconds := min(max(b.timeLeft(), time.Second), mcpt.Unlimited) / time.Second
	m.send(mcpt.Message{
		Type: mcpt.Granted, Seconds: mcpt.Some(uint16(seconds)), TalkerSSRC: mcpt.Some(b.ssrc),
		Priority: mcpt.Some(b.Priority), Indicator: b.indicator(),
	})
}

func (m *member) deny(cause mcpt.DenyCause) { m.send(mcpt.Message{Type: mcpt.Deny, DenyCause: cause}) }

func (m *member) sendRevoke(cause mcpt.RevokeCause, indicator mcpt.Indicator) {
	m.send(mcpt.Message{Type: mcpt.Revoke, RevokeCause: cause, Indicator: indicator})
}

func (m *member) sendPosition() {
	info := mcpt.QueueInfo{Position: mcpt.NotQueued}
	if position, c := m.server.arbiter.waiting(m.Leg); c != nil {
		info = mcpt.QueueInfo{Position: mcpt.Undisclosed, Priority: c.Priority}
		if position < mcpt.NotQueued {
			info.Position = uint8(position)
		}
	}
	m.send(mcpt.Message{Type: mcpt.QueuePositionInfo, Queue: mcpt.Some(info)})
}

func (m *member) sendIdle(indicator mcpt.Indicator) {
	// A member whose request is with the controlling function would take it for lost.
	if _, c := m.server.arbiter.waiting(m.Leg); !m.Behind && m.via == nil && (c == nil || indicator != 0) {
		m.send(mcpt.Message{Type: mcpt.Idle, Indicator: indicator})
	}
}

// sendStatus says who else is talking, or that nobody is.
func (m *member) sendStatus() {
	s := m.server
	talkers := s.arbiter.talkers
	switch {
	case m.via != nil:
		// Its gateway is told once, for all its users.
	case len(talkers) == 0 && m.Behind && s.lastTalker != nil && s.lastTalker.Leg != m.Leg:
		m.send(m.taken(s.lastTalker, 0))
	case len(talkers) == 0:
		m.sendIdle(0)
	case s.multi():
		m.sendTalkerList(talkers)
	case talkers[len(talkers)-1].Via == m.Leg:
		// A plain Taken would tell one who overrides that it had lost the floor.
	default:
		for _, b := range talkers {
			if b.Via != m.Leg {
				m.send(m.taken(b.claim, b.indicator()))
			}
		}
	}
}

func (m *member) sendTalkerList(talkers []*burst) {
	var latest *burst
	var users []string
	var ssrcs []uint32
	for _, b := range talkers {
		users, ssrcs = append(users, string(b.User)), append(ssrcs, b.ssrc)
		if b.Via != m.Leg {
			latest = b
		}
	}
	if latest != nil {
		message := m.taken(latest.claim, 0)
		message.GrantedUsers, message.GrantedSSRCs = users, ssrcs
		m.send(message)
	}
}

func (m *member) taken(by *claim, indicator mcpt.Indicator) mcpt.Message {
	return mcpt.Message{
		Type: mcpt.Taken, GrantedParty: string(by.User), TalkerSSRC: mcpt.Some(by.ssrc),
		MayRequest: mcpt.Some(!m.listensOnly()), Indicator: indicator,
	}
}
