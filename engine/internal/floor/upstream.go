package floor

import (
	"cmp"
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// verdictWait is how long a talker who was handed over goes on unconfirmed
// before what the controlling function has said meanwhile is believed.
const verdictWait = 2 * time.Second

// A request is repeated quickly over a standing link, whose far end is known to
// take that, and at the standard's pace otherwise.
var (
	linkRepeat  = settings.Repeat{Interval: 250 * time.Millisecond, Sends: 12}
	mergeRepeat = settings.Repeat{Interval: 800 * time.Millisecond, Sends: 3}
)

// Upstream is the leg to the controlling function.
type Upstream struct {
	Leg route.LegID
	// FloorSSRC, unless 0, heads the messages to it (mc_floor_ssrc). A standing
	// link's requests keep their talker's SSRC instead.
	FloorSSRC uint32
	// Standing has the leg watched, so that its loss is known within a second.
	Standing bool
}

// upstream makes a Server a non-controlling function (TS 24.380 6.5). The members
// and the arbiter's records stay as they are, but the arbiter decides nothing:
// its claims are passed up, and what comes back is entered as its decisions. So a
// merge or a split changes who decides, and disturbs nobody who keeps the floor.
type upstream struct {
	Upstream
	server *Server
	pulse  *pulse // nil unless Standing
	asks   []*ask
	// handingOver holds the others' requests back until the talkers have gone ahead of them.
	handingOver bool
	// withheld is the latest Taken that came while a talker was contested.
	withheld *mcpt.Message
	verdict  clock.Timer

	order order
	multi bool
	// grantedAt is when a burst of ours last began, and confirmedAt when any Granted last came.
	grantedAt, confirmedAt time.Duration
	// signs counts all that has come from the controlling function.
	signs     uint64
	tailUntil time.Duration
}

// ask is a member's claim as the controlling function has been told of it.
type ask struct {
	member  *member
	claim   *claim // nil once it is being released
	urgency Urgency
	// contested marks a talker who was handed over or is in doubt, and has no verdict yet.
	contested bool
	answered  bool
	repeat    repeater
}

// Subordinate puts the floor under a controlling function, until its leg leaves.
// If anybody is talking, HandOver follows.
func (s *Server) Subordinate(to Upstream) {
	u := &upstream{Upstream: to, server: s, handingOver: len(s.arbiter.talkers) > 0, grantedAt: -crossing}
	s.above, s.arbiter.passive = u, true
	s.idle.stop()
	for _, b := range s.arbiter.talkers {
		b.stopTalk.Stop()
		u.asks = append(u.asks, &ask{member: s.member(b.Leg), claim: b.claim, urgency: b.urgency, contested: true})
	}
	if to.Standing {
		u.pulse = newPulse(s.clock, u.ping, func() bool { return len(s.arbiter.talkers) > 0 }, u.lost)
	}
}

// HandOver returns the talkers that the controlling function has yet to be told
// of. done is to be called once it has been.
func (s *Server) HandOver() (talkers []body.FloorRequest, done func()) {
	u := s.above
	if u == nil || !u.handingOver {
		return nil, func() {}
	}
	for _, b := range s.arbiter.talkers {
		if k := u.askOf(b.Leg); k != nil && k.contested {
			track := u.trackOf(k.member)
			talkers = append(talkers, body.FloorRequest{
				Dual: b.overriding, SSRC: b.ssrc, Priority: b.Priority, User: b.User, Indicator: uint16(b.urgency.Indicator()),
				Queueing: track.Queueing, ParticipantType: track.ParticipantType, References: track.References,
			})
		}
	}
	return talkers, func() {
		if s.above == u {
			u.handedOver()
		}
	}
}

func (u *upstream) handedOver() {
	u.handingOver = false
	for _, k := range u.asks {
		if k.contested && u.Standing {
			k.repeat.follow(u.server.clock, linkRepeat, func() { u.sendRequest(k) }, nil)
		}
	}
	u.server.clock.Start(&u.verdict, verdictWait, func() {
		for _, k := range u.asks {
			k.contested = false
		}
		if u.withheld != nil {
			u.taken(*u.withheld)
			u.server.arbiter.settle()
		}
	})
	u.follow()
}

// LinkQuality returns the round-trip time of a standing link and the share of its
// keep-alives that were lost.
func (s *Server) LinkQuality() (roundTrip time.Duration, loss float64) {
	if s.above == nil || s.above.pulse == nil {
		return 0, 0
	}
	return s.above.pulse.roundTrip, s.above.pulse.loss
}

// split takes the floor back. A local talker keeps it, and the queue goes on.
func (u *upstream) split() {
	s, a := u.server, &u.server.arbiter
	u.stop()
	s.above, a.passive = nil, false
	for _, b := range slices.Clone(a.talkers) {
		if b.Leg == u.Leg {
			a.end(b)
		}
		b.talkLimit = s.config.Group.MaxTalkTime
	}
	for len(a.talkers) > a.capacity() && !a.talkers[len(a.talkers)-1].overriding {
		a.revoke(slices.MinFunc(a.talkers, victimOrder), mcpt.RevokePreEmpted, 0)
	}
	for _, c := range slices.Clone(a.queue) {
		m := s.member(c.Leg)
		m.position = 0
		if cause := m.refusal(false); cause != 0 {
			a.deny(c, cause)
		}
	}
	if len(a.talkers) == 0 {
		s.awaitActivity()
	}
	a.settle()
}

func (u *upstream) stop() {
	u.verdict.Stop()
	if u.pulse != nil {
		u.pulse.stop()
	}
	for _, k := range u.asks {
		k.repeat.stop()
	}
}

func (u *upstream) lost() { u.server.host.Unresponsive(u.Leg) }

// follow tells the controlling function how the claims differ from what it knows.
func (u *upstream) follow() {
	s, a := u.server, &u.server.arbiter
	for _, k := range u.asks {
		if k.claim != nil && a.claimOf(k.member.Leg) == nil {
			u.release(k)
		}
	}
	claims := slices.Clone(a.queue)
	for _, b := range a.talkers {
		if b.Leg != u.Leg {
			claims = append(claims, b.claim)
		}
	}
	for _, c := range claims {
		k := u.askOf(c.Leg)
		if k == nil && u.handingOver {
			continue
		} else if k == nil {
			k = &ask{member: s.member(c.Leg)}
			u.asks = append(u.asks, k)
		}
		if k.claim != c || k.urgency != c.urgency {
			k.claim, k.urgency, k.contested = c, c.urgency, k.contested && k.claim == c
			u.request(k)
		}
	}
}

func (u *upstream) repeatRule() settings.Repeat {
	if u.Standing {
		return linkRepeat
	}
	return mergeRepeat
}

func (u *upstream) request(k *ask) {
	s, signs := u.server, u.signs
	k.answered = false
	k.repeat.start(s.clock, u.repeatRule(), func() { u.sendRequest(k) }, func() {
		_, c := s.arbiter.waiting(k.member.Leg)
		switch {
		case u.signs == signs:
			u.lost()
		case c != nil:
			s.arbiter.deny(c, mcpt.DenyInternal)
			s.arbiter.settle()
		}
	})
}

func (u *upstream) sendRequest(k *ask) {
	c := k.claim
	u.sendFor(k.member, mcpt.Message{Type: mcpt.Request, SSRC: c.ssrc, Priority: mcpt.Some(c.Priority), User: string(c.User), Indicator: c.urgency.Indicator()})
	if u.pulse != nil {
		u.pulse.hurry()
	}
}

func (u *upstream) release(k *ask) {
	k.claim, k.contested = nil, false
	send := func() { u.sendFor(k.member, mcpt.Message{Type: mcpt.Release}) }
	k.repeat.start(u.server.clock, u.repeatRule(), send, func() { u.drop(k) })
}

// drop forgets a claim that the controlling function no longer has.
func (u *upstream) drop(k *ask) {
	if k != nil {
		k.repeat.stop()
		u.asks = slices.DeleteFunc(u.asks, func(other *ask) bool { return other == k })
	}
}

func (u *upstream) askOf(leg route.LegID) *ask {
	if i := slices.IndexFunc(u.asks, func(k *ask) bool { return k.member.Leg == leg }); i >= 0 {
		return u.asks[i]
	}
	return nil
}

// reference names a member to the controlling function, and tells it nothing else.
func (u *upstream) reference(m *member) uint32 { return uint32(m.Leg) ^ u.server.config.SSRC }

func (u *upstream) legOf(reference uint32) route.LegID {
	return route.LegID(reference ^ u.server.config.SSRC)
}

func (u *upstream) trackOf(m *member) mcpt.TrackInfo {
	track := mcpt.TrackInfo{Queueing: m.mayQueue(), ParticipantType: plainType}
	if m.PreEmpts {
		track.ParticipantType = preEmptingType
	}
	track.References = append(slices.Clone(m.track.References), u.reference(m))
	return track
}

func (u *upstream) sendFor(m *member, message mcpt.Message) {
	message.Track = mcpt.Some(u.trackOf(m))
	u.send(message)
}

func (u *upstream) send(message mcpt.Message) {
	if !u.Standing || message.SSRC == 0 {
		message.SSRC = cmp.Or(u.FloorSSRC, message.SSRC, u.server.config.SSRC)
	}
	u.server.host.Send(u.Leg, message)
}

// ping asks for the queue position of nobody, the shortest message that is answered.
func (u *upstream) ping() { u.send(mcpt.Message{Type: mcpt.QueuePositionRequest}) }
