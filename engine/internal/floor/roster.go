package floor

import (
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// roster is a participant's knowledge of who else is talking.
type roster struct {
	clock      *clock.Clock
	endOfMedia time.Duration
	expired    func()

	talkers []heard
	silence clock.Timer // T103
	// tailUntil is when voice stops being the tail of a burst that has ended.
	tailUntil time.Duration
}

type heard struct {
	user       settings.ID
	ssrc       mcpt.Optional[uint32]
	overriding bool
}

// update takes a Taken or Idle. self is the participant's own voice, if it talks.
func (r *roster) update(m mcpt.Message, self mcpt.Optional[uint32]) {
	dual := m.Indicator.Has(mcpt.Dual)
	talkers := slices.DeleteFunc(r.talkers, func(t heard) bool { return !dual || t.overriding })
	switch {
	case m.Type == mcpt.Idle:
		r.tailUntil = r.clock.Now() + crossing
	case len(m.GrantedUsers) == 0:
		talkers = append(talkers, heard{settings.ParseID(m.GrantedParty, ""), m.TalkerSSRC, dual})
	default:
		talkers = append(talkers, listedTalkers(m)...)
	}
	r.set(slices.DeleteFunc(talkers, func(t heard) bool { return self.Present && t.ssrc == self }))
}

// listedTalkers reads the Taken of a multi-talker floor.
func listedTalkers(m mcpt.Message) []heard {
	talkers := make([]heard, len(m.GrantedUsers))
	for i, user := range m.GrantedUsers {
		talkers[i].user = settings.ParseID(user, "")
		if i < len(m.GrantedSSRCs) {
			talkers[i].ssrc = mcpt.Some(m.GrantedSSRCs[i])
		}
	}
	return talkers
}

// stopped takes a Release Multi Talker. The SSRC tells a user's devices apart.
func (r *roster) stopped(m mcpt.Message) {
	i := slices.IndexFunc(r.talkers, func(t heard) bool { return t.ssrc.Present && t.ssrc == m.TalkerSSRC })
	if i < 0 {
		user := settings.ParseID(m.User, "")
		i = slices.IndexFunc(r.talkers, func(t heard) bool { return t.user == user })
	}
	if i >= 0 {
		r.tailUntil = r.clock.Now() + crossing
		r.set(slices.Delete(r.talkers, i, i+1))
	}
}

// joinedBySelf keeps those who go on talking beside the participant's own grant.
func (r *roster) joinedBySelf(grant mcpt.Indicator) {
	switch {
	case !grant.Has(shared):
		r.clear()
	case grant.Has(mcpt.Dual) && len(r.talkers) > 0:
		r.talkers = r.talkers[len(r.talkers)-1:]
		r.talkers[0].overriding = false
	}
}

// voice reports whether it comes from somebody who was not known to talk.
func (r *roster) voice(ssrc uint32) (newTalker bool) {
	if len(r.talkers) > 0 {
		r.set(r.talkers)
		return false
	}
	if r.clock.Now() < r.tailUntil {
		return false
	}
	r.set([]heard{{ssrc: mcpt.Some(ssrc)}})
	return true
}

func (r *roster) clear() {
	r.tailUntil = r.clock.Now() + crossing
	r.set(nil)
}

func (r *roster) set(talkers []heard) {
	r.talkers = talkers
	r.silence.Stop()
	if len(talkers) > 0 {
		r.clock.Start(&r.silence, r.endOfMedia, func() {
			r.talkers = nil
			r.expired()
		})
	}
}

func (r *roster) users() []settings.ID {
	var users []settings.ID
	for _, t := range r.talkers {
		users = append(users, t.user)
	}
	return users
}
