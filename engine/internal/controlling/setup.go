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

// setup decides when, and with what, a prearranged call's initiator is answered
// (TS 24.379 6.3.3.3, 10.1.1.4.2).
type setup struct {
	call   *call
	caller *leg
	ruling ruling

	required   []settings.ID
	ackTimeout clock.Timer // TNG1
	expired    bool
	// capped says that the participant limit left members uninvited.
	capped   bool
	ringing  bool
	refusals []refusal
}

type refusal struct {
	user     settings.ID
	response signal.Response
}

// begin starts a call for its initiator.
func (c *call) begin(a *admission) {
	g := c.group
	s := &setup{call: c, caller: c.addCaller(a), ruling: a.ruling}
	c.setup = s
	for _, m := range g.Members {
		if m.Required && m.User != c.initiator && g.Type == settings.Prearranged && g.isAffiliated(m.User) {
			s.required = append(s.required, m.User)
		}
	}
	if len(s.required) > 0 {
		c.f.Clock.Start(&s.ackTimeout, g.AckTimeout, func() {
			s.expired = true
			c.settle()
		})
	}
	g.enact(a.ruling, a.Device, &a.Request)
	s.capped = c.gather()
	c.settle()
}

// review answers the initiator if the time has come.
func (s *setup) review() {
	c, g := s.call, s.call.group
	answered := s.others(func(l *leg) bool { return l.state == joined })
	awaited := s.others(func(l *leg) bool { return l.state != joined })
	missing := slices.DeleteFunc(slices.Clone(s.required), func(u settings.ID) bool { return slices.Contains(answered, u) })
	enough := len(answered) >= g.MinimumToStart
	gone := slices.IndexFunc(missing, func(u settings.ID) bool { return !slices.Contains(awaited, u) })

	switch {
	case g.urgency == emergency:
		s.start(len(answered) == 0, nil)
	case s.caller.state == ended:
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
		likely := s.others(func(l *leg) bool { return l.state == joined || l.unconfirmed })
		if len(likely) > len(answered) && len(likely) >= g.MinimumToStart {
			s.start(true, nil)
		}
	}
}

// others lists the users of the legs that match. The initiator's other devices
// hear the call, but are no answer to it.
func (s *setup) others(matches func(*leg) bool) []settings.ID {
	return s.call.users(func(l *leg) bool { return l.member != s.caller.member && matches(l) })
}

// start answers the initiator and opens the floor, to the initiator first.
func (s *setup) start(unheard bool, missing []settings.ID) {
	c := s.call
	s.ackTimeout.Stop()
	c.setup, c.missing, c.unheard = nil, missing, unheard
	if c.count(invited) > 0 {
		c.f.Clock.Start(&c.stragglers, stragglerWindow, c.publish)
	}

	response := s.ruling.response()
	response.Unconfirmed = unheard && len(missing) == 0 && c.count(invited) > 0
	if len(missing) > 0 {
		response.Warnings = append(response.Warnings, signal.ProceededWithoutRequired)
		s.caller.afterAck = append(s.caller.afterAck, body.Info{NonAcknowledged: s.unanswered(missing)})
	}
	if s.capped {
		response.Warnings = append(response.Warnings, signal.TooManyParticipants)
	}
	c.floor.Expect(len(c.legs) > 1 || c.group.urgency == emergency)
	// Whoever raised an emergency must not find the floor taken.
	for _, l := range slices.Clone(c.legs) {
		if l.state == joined && c.group.raisedEmergency(l.member.User) {
			l.enterFloor()
		}
	}
	if s.caller.state == calling {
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
	candidates := s.others(func(l *leg) bool { return l.state == invited })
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
	s.caller.incoming.Respond(response)
	s.caller.remove(response.Reason())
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

// rang tells the initiator, once, that somebody's device is ringing.
func (s *setup) rang() {
	if !s.ringing && s.caller.state == calling {
		s.ringing = true
		s.caller.incoming.Respond(signal.Response{Status: signal.Ringing, Focus: s.call.identity})
	}
}
