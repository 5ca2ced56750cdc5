package controlling

import (
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// stragglerWindow is how long after a call starts a member may answer and still
// hear it from its first syllable. Later than that, the lag would be worse than
// the loss.
const stragglerWindow = time.Second

// caller is whoever waits for a call to be set up: a user, or the controlling
// function of a temporary group.
type caller interface {
	progress() legState
	// ring says that members are being called, some of them perhaps required.
	ring(required bool)
	accept(response signal.Response)
	refuse(response signal.Response)
	tellAfterAck(info body.Info)
}

// setup decides when, and with what, a call's initiator is answered (TS 24.379
// 6.3.3.3, 10.1.1.4.2). Another group that is joined by a trunk counts as a member.
type setup struct {
	call   *call
	caller caller
	user   settings.ID
	// answer is the 200, as far as it is known at the start.
	answer signal.Response

	required   []settings.ID
	ackTimeout clock.Timer // TNG1
	// excusing ends the wait for constituents to say that they have required members.
	excusing clock.Timer
	expired  bool
	// capped says that the participant limit left members uninvited.
	capped   bool
	ringing  bool
	refusals []refusal
}

type refusal struct {
	user     settings.ID
	response signal.Response
}

// prepare makes the call wait for its members on a caller's behalf.
func (c *call) prepare(from caller, user settings.ID) *setup {
	g := c.group
	s := &setup{call: c, caller: from, user: user, answer: signal.Response{Status: signal.OK}}
	c.setup = s
	for _, m := range g.Members {
		if m.Required && m.User != user && g.Type == settings.Prearranged && g.isAffiliated(m.User) {
			s.required = append(s.required, m.User)
		}
	}
	if s.required = append(s.required, g.Constituents...); len(s.required) > 0 {
		c.f.Clock.Start(&s.ackTimeout, g.AckTimeout, func() {
			s.expired = true
			c.settle()
		})
	}
	if g.temporary() {
		c.f.Clock.Start(&s.excusing, requiredWait, func() {
			for _, p := range g.parts {
				if !p.required {
					s.excuse(p.id)
				}
			}
			c.settle()
		})
	}
	return s
}

func (s *setup) invite() {
	s.capped = s.call.gather()
	s.call.settle()
}

func (s *setup) excuse(id settings.ID) {
	s.required = slices.DeleteFunc(s.required, func(other settings.ID) bool { return other == id })
}

func (s *setup) stop() {
	s.ackTimeout.Stop()
	s.excusing.Stop()
}

// review answers the initiator if the time has come.
func (s *setup) review() {
	c, g := s.call, s.call.group
	answered := s.others(func(state legState, _ bool) bool { return state == joined })
	awaited := s.others(func(state legState, _ bool) bool { return state != joined })
	missing := slices.DeleteFunc(slices.Clone(s.required), func(u settings.ID) bool {
		return slices.Contains(answered, u) && !slices.ContainsFunc(g.parts, func(p *part) bool { return p.id == u && p.short })
	})
	enough := len(answered) >= g.MinimumToStart
	gone := slices.IndexFunc(missing, func(u settings.ID) bool { return !slices.Contains(awaited, u) })

	switch {
	case g.urgency == emergency || len(c.talkers) > 0:
		// Neither an emergency nor a talker beyond a trunk is kept waiting.
		s.start(len(answered) == 0, nil)
	case s.caller.progress() == ended:
		c.release("the caller gave up")
	case g.Type == settings.Chat:
		s.start(false, nil)
	case gone >= 0 && g.OnAckTimeout == settings.Abandon && !s.expired:
		s.fail(s.bestRefusal(missing[gone]).Status, signal.AbandonedWithoutRequired)
	case len(missing) > 0 && s.expired && enough && g.OnAckTimeout == settings.Abandon:
		s.fail(signal.TemporarilyUnavailable, signal.AbandonedWithoutRequired)
	case len(awaited) == 0 && (len(answered) == 0 || !enough):
		s.failForWantOfAnswers(len(answered), len(missing))
	case len(missing) > 0:
		if enough && (s.expired || len(awaited) == 0) {
			s.start(len(answered) == 0, missing)
		}
	case enough && len(answered) > 0:
		s.start(false, nil)
	case g.UnconfirmedAnswers:
		likely := s.others(func(state legState, unconfirmed bool) bool { return state == joined || unconfirmed })
		if len(likely) > len(answered) && len(likely) >= g.MinimumToStart {
			s.start(true, nil)
		}
	}
}

// others lists the users and groups whose legs and trunks match. The initiator's
// other devices hear the call, but are no answer to it, and nobody waits for a
// standing link to be dialled.
func (s *setup) others(matches func(state legState, unconfirmed bool) bool) []settings.ID {
	others := s.call.users(func(l *leg) bool { return l.member.User != s.user && matches(l.state, l.unconfirmed) })
	for _, t := range s.call.trunks {
		if t.state != calling && (t.state == joined || !t.standing) && matches(t.state, false) {
			others = append(others, t.far)
		}
	}
	return others
}

// start answers the initiator and opens the floor, to the initiator first.
func (s *setup) start(unheard bool, missing []settings.ID) {
	c := s.call
	s.stop()
	c.setup, c.missing, c.unheard = nil, missing, unheard
	c.f.Clock.Start(&c.stragglers, stragglerWindow, c.publish)
	c.floor.RestartHangTime()

	response := s.answer
	response.Unconfirmed = unheard && len(missing) == 0 && c.count(invited) > 0
	if len(missing) > 0 {
		response.Warnings = append(response.Warnings, signal.ProceededWithoutRequired)
		s.caller.tellAfterAck(body.Info{NonAcknowledged: s.unanswered(missing)})
	}
	if s.capped {
		response.Warnings = append(response.Warnings, signal.TooManyParticipants)
	}
	c.expect()
	// Whoever raised an emergency must not find the floor taken.
	for _, l := range slices.Clone(c.legs) {
		if l.state == joined && c.group.raisedEmergency(l.member.User) {
			l.enterFloor()
		}
	}
	if s.caller.progress() == calling {
		s.caller.accept(response)
	}
	for _, l := range slices.Clone(c.legs) {
		if l.state == joined {
			l.enterFloor()
		}
	}
}

// unanswered lists all who were invited and have not accepted, the missing first.
func (s *setup) unanswered(missing []settings.ID) []settings.ID {
	users := slices.Clone(missing)
	candidates := s.others(func(state legState, _ bool) bool { return state == invited })
	for _, r := range s.refusals {
		candidates = append(candidates, r.user)
	}
	present := s.call.usersIn(joined)
	for _, user := range candidates {
		if !slices.Contains(users, user) && !slices.Contains(present, user) {
			users = append(users, user)
		}
	}
	return users
}

func (s *setup) failForWantOfAnswers(answered, missing int) {
	switch {
	case missing > 0 && (answered > 0 || s.expired):
		s.fail(signal.TemporarilyUnavailable, signal.AbandonedWithoutRequired)
	case answered > 0:
		s.fail(signal.TemporarilyUnavailable)
	default:
		best := s.bestRefusal("")
		s.fail(best.Status, best.Warnings...)
	}
}

func (s *setup) fail(status signal.Status, warnings ...signal.Warning) {
	response := signal.Refusal(status, warnings...)
	s.caller.refuse(response)
	s.call.release("it could not be set up: " + response.Reason())
}

// bestRefusal picks among user's refusals, or everybody's, as a proxy would
// (RFC 3261 16.7): a 6xx, else the lowest class. What would mislead the caller
// about its own request becomes 480.
func (s *setup) bestRefusal(user settings.ID) signal.Response {
	rank := func(status signal.Status) int { return int(status) / 100 % 6 }
	var best *signal.Response
	for _, r := range s.refusals {
		if (user == "" || r.user == user) && (best == nil || rank(r.response.Status) < rank(best.Status)) {
			best = &r.response
		}
	}
	if best == nil || !best.Status.Forwardable() {
		return signal.Refusal(signal.TemporarilyUnavailable)
	}
	return *best
}

// rang tells the initiator, once, that members are being called.
func (s *setup) rang() {
	if !s.ringing && s.caller.progress() == calling {
		s.ringing = true
		s.caller.ring(len(s.required) > 0)
	}
}
