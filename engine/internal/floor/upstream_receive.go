package floor

import (
	"slices"
	"time"

	"edged/engine/internal/route"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// receive enters what the controlling function says as the arbiter's decisions.
func (u *upstream) receive(m mcpt.Message) {
	u.heard(m.Type == mcpt.QueuePositionInfo && !m.Track.Present)
	if m.AckRequired {
		answer := ack(m, mcpt.FromNonControlling)
		answer.Track = m.Track
		u.send(answer)
	}
	switch references := m.Track.Value.References; {
	case m.Type == mcpt.Taken || m.Type == mcpt.Idle:
		u.status(m)
	case m.Type == mcpt.ReleaseMultiTalker:
		u.endRemote(func(b *burst) bool {
			return m.TalkerSSRC == mcpt.Some(b.ssrc) || b.User == settings.ParseID(m.User, "")
		})
	case len(references) > 0:
		u.route(u.legOf(references[len(references)-1]), m)
	default:
		return
	}
	u.server.arbiter.settle()
}

// route takes a message about one member.
func (u *upstream) route(leg route.LegID, m mcpt.Message) {
	s, k := u.server, u.askOf(leg)
	switch member := s.member(leg); {
	case k != nil && k.claim != nil:
		u.answer(k, m)
	case givesPlace(m) && member != nil && member.displaced != nil && s.clock.Now() < member.displacedUntil && s.arbiter.claimOf(leg) == nil:
		// It has lost to a talker from another group, and was kept in the queue.
		s.arbiter.submit(member.claim(member.displaced.Priority, member.displaced.ssrc))
		member.displaced = nil
	case k == nil && (m.Type == mcpt.Granted || m.Type == mcpt.Revoke || givesPlace(m)):
		u.send(mcpt.Message{Type: mcpt.Release, Track: m.Track})
	}
}

func givesPlace(m mcpt.Message) bool {
	return m.Type == mcpt.QueuePositionInfo && m.Queue.Value.Position != mcpt.NotQueued
}

func (u *upstream) heard(pong bool) {
	u.signs++
	if u.pulse != nil {
		u.pulse.heard(pong)
	}
}

// answer takes a message about one member's claim.
func (u *upstream) answer(k *ask, m mcpt.Message) {
	a := &u.server.arbiter
	b, contested := a.burstOf(k.member.Leg), k.contested
	// A Revoke that finds no talker is a repeat, and does not answer a new request.
	if m.Type == mcpt.Ack || m.Type == mcpt.Revoke && b == nil {
		return
	}
	k.repeat.stop()
	k.contested = false
	queued := givesPlace(m)
	switch {
	case m.Type == mcpt.Granted:
		u.granted(k, b, m)
	case b != nil && (queued || contested):
		// It has lost to another talker in a merge.
		k.member.requeue(b)
		u.sendFor(k.member, mcpt.Message{Type: mcpt.Release})
		if u.withheld != nil {
			u.taken(*u.withheld)
		}
	case b != nil && m.Type == mcpt.Revoke:
		a.revoke(b, max(m.RevokeCause, mcpt.RevokeAlone), a.grace())
		if m.RevokeCause == mcpt.RevokePreEmpted {
			k.member.displaced, k.member.displacedUntil = b, u.server.clock.Now()+releaseWait
			k.member.awaitRelease()
		}
	case b != nil:
	case m.Type == mcpt.Deny:
		a.deny(k.claim, max(m.DenyCause, mcpt.DenyTaken))
		u.drop(k)
	case queued:
		k.answered, k.claim.waited = true, true
		k.member.send(mcpt.Message{Type: m.Type, Queue: m.Queue})
	case k.answered:
		// Its place is gone: it was cancelled, or the queue was lost.
		a.dequeue(k.claim)
		u.drop(k)
		k.member.send(mcpt.Message{Type: m.Type, Queue: m.Queue, Purpose: m.Purpose})
	}
}

func (u *upstream) granted(k *ask, b *burst, m mcpt.Message) {
	a := &u.server.arbiter
	u.multi, u.withheld = m.Indicator.Has(mcpt.MultiTalker), nil
	// A Release that is still being repeated has been overtaken.
	u.asks = slices.DeleteFunc(u.asks, func(other *ask) bool {
		if other.claim == nil && !m.Indicator.Has(shared) {
			other.repeat.stop()
			return true
		}
		return false
	})
	if !m.Indicator.Has(shared) {
		u.endAll(func(other *burst) bool { return other != b })
	}
	if b == nil {
		a.grant(k.claim)
		b = a.burstOf(k.member.Leg)
		b.ssrc, b.talkLimit = valueOr(m.TalkerSSRC, b.ssrc), settings.Never
		u.grantedAt = u.server.clock.Now()
	}
	k.member.knownSSRC, u.confirmedAt = valueOr(m.TalkerSSRC, k.member.knownSSRC), u.server.clock.Now()
	k.answered, b.overriding = true, m.Indicator.Has(mcpt.Dual)
	if m.Seconds.Value != 0 {
		b.talkLimit = time.Duration(m.Seconds.Value) * time.Second
	}
}

func valueOr[T any](field mcpt.Optional[T], fallback T) T {
	if field.Present {
		return field.Value
	}
	return fallback
}

// status takes Taken and Idle, which are for everybody.
func (u *upstream) status(m mcpt.Message) {
	s, a := u.server, &u.server.arbiter
	if u.order.stale(m, s.clock.Now()) {
		return
	}
	for _, k := range slices.Clone(u.asks) {
		// A member who has left is remembered for as long as a list names it.
		if k.claim == nil && (s.member(k.member.Leg) != nil || !slices.Contains(m.GrantedUsers, string(k.member.User))) {
			u.drop(k)
		}
	}
	u.multi, u.withheld = m.Indicator.Has(mcpt.MultiTalker), nil
	justGranted := s.clock.Now()-u.grantedAt < crossing && !m.Indicator.Has(shared) &&
		slices.ContainsFunc(a.talkers, func(b *burst) bool { return b.Leg != u.Leg && b.revoked == 0 })
	switch {
	case justGranted:
	case slices.ContainsFunc(u.asks, func(k *ask) bool { return k.contested }):
		if m.Type == mcpt.Taken {
			u.withheld = &m
		}
	case m.Type == mcpt.Taken:
		u.taken(m)
	case m.Indicator.Has(mcpt.Dual):
		u.endAll(func(b *burst) bool { return b.overriding })
	default:
		u.idle()
	}
}

// idle also empties the queue of the requests that had been given a place.
func (u *upstream) idle() {
	s, a := u.server, &u.server.arbiter
	wasIdle := len(a.talkers) == 0
	u.endAll(func(*burst) bool { return true })
	for _, k := range slices.Clone(u.asks) {
		if k.answered {
			a.dequeue(k.claim)
			u.drop(k)
		}
	}
	if wasIdle {
		s.sendIdle(0)
	}
}

func (u *upstream) taken(m mcpt.Message) {
	a, dual := &u.server.arbiter, m.Indicator.Has(mcpt.Dual)
	u.withheld = nil
	named := []heard{{settings.ParseID(m.GrantedParty, ""), m.TalkerSSRC, dual}}
	if len(m.GrantedUsers) > 0 {
		named = listedTalkers(m)
	}
	// A list may cross the grant that says which SSRC one of ours was given.
	isMember := func(local *member, t heard) bool {
		return local != nil && local.User == t.user && (t.ssrc == mcpt.Some(local.knownSSRC) || len(m.GrantedUsers) > 0 && u.askOf(local.Leg) != nil)
	}
	is := func(b *burst, t heard) bool {
		return b.User == t.user && (!t.ssrc.Present || t.ssrc.Value == b.ssrc) ||
			b.Leg != u.Leg && (t.ssrc == mcpt.Some(b.ssrc) || isMember(u.server.member(b.Leg), t))
	}
	u.endAll(func(b *burst) bool {
		return (!dual || b.overriding) && !slices.ContainsFunc(named, func(t heard) bool { return is(b, t) })
	})
	for _, t := range named {
		// A list that names one of ours who is not talking has crossed its Release or its grant.
		ours := slices.ContainsFunc(u.server.members, func(local *member) bool { return isMember(local, t) }) ||
			slices.ContainsFunc(u.asks, func(k *ask) bool { return isMember(k.member, t) })
		if !ours && !slices.ContainsFunc(a.talkers, func(b *burst) bool { return is(b, t) }) {
			u.addRemote(t)
		}
	}
}

// addRemote enters a talker who is beyond the controlling function.
func (u *upstream) addRemote(t heard) {
	a := &u.server.arbiter
	a.grant(&claim{Talker: Talker{Leg: u.Leg, Via: u.Leg, User: t.user}, ssrc: t.ssrc.Value})
	a.talkers[len(a.talkers)-1].overriding = t.overriding
}

func (u *upstream) endRemote(matches func(*burst) bool) {
	u.endAll(func(b *burst) bool { return b.Leg == u.Leg && matches(b) })
}

// endAll ends the bursts that match, which the controlling function has ended.
func (u *upstream) endAll(matches func(*burst) bool) {
	a := &u.server.arbiter
	for _, b := range slices.Clone(a.talkers) {
		if matches(b) {
			a.end(b)
			u.drop(u.askOf(b.Leg))
			u.tailUntil = u.server.clock.Now() + crossing
		}
	}
	// Only the controlling function says who overrides whom.
	a.outcome.promoted = nil
}

// voice keeps the remote talkers going. With none, its Taken was lost.
func (u *upstream) voice(ssrc uint32) {
	a := &u.server.arbiter
	u.heard(false)
	if len(a.talkers) == 0 && u.server.clock.Now() >= u.tailUntil {
		u.addRemote(heard{ssrc: mcpt.Some(ssrc)})
		a.settle()
	}
	for _, b := range a.talkers {
		if b.Leg == u.Leg {
			a.awaitVoice(b)
		}
	}
	u.doubtGrant()
}

// doubtGrant asks again for a floor that one of ours holds alone while voice still
// comes from above. Its grant may have been overtaken by its revocation.
func (u *upstream) doubtGrant() {
	talkers, now := u.server.arbiter.talkers, u.server.clock.Now()
	if u.multi || len(talkers) != 1 || talkers[0].overriding || talkers[0].revoked != 0 || now-u.confirmedAt < verdictWait {
		return
	}
	if k := u.askOf(talkers[0].Leg); k != nil && k.claim != nil && k.answered {
		k.contested = true
		u.request(k)
	}
}
