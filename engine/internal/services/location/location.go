// Package location asks clients where they are, and tells them when they enter or
// leave an area (TS 24.379 clause 13, 6.3.2.4).
package location

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/services"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

const (
	// reportWait is how long a client has to answer a request.
	reportWait = 10 * time.Second
	// maxQuestions bounds the requests that await a report.
	maxQuestions = 256
	// maxTracked bounds the positions that peers can have this gateway keep.
	maxTracked = 4096
	// Areas need reports, so these are the triggers where the settings have none.
	areaInterval, areaDistance = 30 * time.Second, 50
)

// Tracker holds where a gateway's users are.
type Tracker struct {
	env       *services.Env
	users     map[settings.ID]*user
	questions []*question
	// configured is what the clients were last sent.
	configured body.Triggers
}

type user struct {
	// fix has its age as of fixedAt.
	fix     *body.Location
	fixedAt time.Duration
	// inside names the areas that the user is in.
	inside []string
	// told and telling are what its clients have been told, and are being told, by
	// group. The empty group stands for the emergency alert areas.
	told, telling map[settings.ID]bool
	// via names the peer that the user is beyond. stale marks the groups that this
	// peer is to be told of again, since either gateway may have restarted.
	via   string
	stale map[settings.ID]bool
	// elsewhere lists the peers' areas that a user of ours is in.
	elsewhere []peerArea
}

// question is a request for a position.
type question struct {
	id      string
	about   settings.ID
	timeout clock.Timer
	// done gets nil if no report comes.
	done func(*body.Location)
}

// New returns a Tracker that knows nobody's position.
func New(env *services.Env) *Tracker {
	t := &Tracker{env: env, users: map[settings.ID]*user{}}
	t.configured = t.triggers()
	return t
}

func (t *Tracker) triggers() body.Triggers {
	s := t.env.Settings.Location
	if s.Interval == 0 && s.Distance == 0 {
		if len(t.env.Settings.Areas) == 0 && !slices.ContainsFunc(t.env.Settings.Peers, tracks) {
			return body.Triggers{}
		}
		s.Interval, s.Distance = areaInterval, areaDistance
	}
	return body.Triggers{Interval: s.Interval, IntervalID: "time", Distance: s.Distance, DistanceID: "distance", Least: time.Second}
}

func (t *Tracker) devicesOf(id settings.ID) []services.Party {
	return slices.DeleteFunc(t.env.Reach(id, nil), func(p services.Party) bool { return p.Peer != nil })
}

// Greet configures a device that has started afresh, and so knows of no area.
func (t *Tracker) Greet(device services.Party) {
	if u := t.users[device.ID]; u != nil {
		maps.DeleteFunc(u.told, func(_ settings.ID, inside bool) bool { return inside })
	}
	if t.configured != (body.Triggers{}) {
		t.configure([]services.Party{device})
	}
}

func (t *Tracker) configure(devices []services.Party) {
	location := &body.Location{Tracking: body.Tracking{Configuration: new(t.configured)}}
	t.env.Message(t.env.Self(), devices, signal.Content{Location: location}, nil)
}

// Reconfigure takes new triggers and areas.
func (t *Tracker) Reconfigure() {
	maps.DeleteFunc(t.users, func(id settings.ID, u *user) bool {
		return u.via == "" && t.env.Settings.User(id) == nil || u.via != "" && t.peer(u.via) == nil
	})
	if triggers := t.triggers(); triggers != t.configured {
		t.configured = triggers
		for _, profile := range t.env.Settings.Users {
			t.configure(t.devicesOf(profile.ID))
		}
	}
	for _, id := range t.known() {
		u := t.users[id]
		u.elsewhere = slices.DeleteFunc(u.elsewhere, func(a peerArea) bool { return t.peer(a.peer) == nil || !tracks(*t.peer(a.peer)) })
		t.review(id, u)
	}
}

// Takes reports whether a MESSAGE is about location alone.
func Takes(request *signal.Request) bool {
	info := request.Params()
	return (request.Location != nil || isNotice(&info)) && info.Alert == body.Absent && info.Emergency == body.Absent && info.Peril == body.Absent
}

// Message answers a MESSAGE that it Takes: a report, a peer's notice of an area, or
// a request for another user's position, which is answered by a MESSAGE with the report.
func (t *Tracker) Message(from services.Party, request *signal.Request) signal.Response {
	location, called, info := request.Location, services.Called(request), request.Params()
	switch {
	case location == nil:
		return t.noticed(&from, &info)
	case location.Configuration != nil || location.RequestID != "" && !from.May(settings.Locate):
		return services.Forbidden(signal.NotAllowed("user authorisation"))
	case location.RequestID == "":
		t.take(&from, location)
		return signal.Response{Status: signal.OK}
	case len(called) != 1:
		return services.Forbidden(signal.NoCalledParty)
	case t.env.Looped(services.Path(&from, &info)):
		return signal.Refusal(signal.LoopDetected)
	}
	return t.ask(&from, called[0], &info, func(found *body.Location) {
		if found != nil {
			answer := *found
			answer.Tracking = body.Tracking{Routine: true, ReportID: location.RequestID}
			t.env.Message(&services.Party{ID: called[0]}, []services.Party{from}, signal.Content{Location: &answer}, nil)
		}
	})
}

// Locate asks where a user is now, here or beyond a peer, and calls done once.
func (t *Tracker) Locate(id settings.ID, done func(report.Position, error)) {
	response := t.ask(t.env.Self(), id, new(body.Info), func(found *body.Location) {
		switch {
		case found == nil:
			done(report.Position{}, fmt.Errorf("%s sent no report: it is out of reach, or its gateway does not allow this one to locate", id.Name()))
		case !found.Known:
			done(report.Position{}, fmt.Errorf("%s has no position fix", id.Name()))
		default:
			done(*found.Position(), nil)
		}
	})
	if !response.Status.Success() {
		done(report.Position{}, fmt.Errorf("%s cannot be asked: %s", id.Name(), response.Reason()))
	}
}

func (t *Tracker) ask(from *services.Party, about settings.ID, info *body.Info, done func(*body.Location)) signal.Response {
	parties := t.env.Reach(about, services.Path(from, info))
	switch {
	case len(parties) == 0:
		return t.env.Unreachable(about)
	case len(t.questions) >= maxQuestions:
		return signal.Response{Status: signal.ServerError, RetryAfter: reportWait}
	}
	q := &question{id: fmt.Sprintf("%08x", t.env.Random.Uint32()), about: about, done: done}
	t.questions = append(t.questions, q)
	t.env.Clock.Start(&q.timeout, reportWait, func() { t.answer(q, nil) })
	t.env.Emit(report.Event{Kind: report.RequestPassed, User: from.ID, Detail: "location of " + about.Name()})
	content := signal.Content{Info: &body.Info{LinkPath: info.LinkPath}, Location: &body.Location{Tracking: body.Tracking{RequestID: q.id}}}
	t.env.Message(from, parties, content, func(signal.Response) { t.answer(q, nil) })
	return signal.Response{Status: signal.OK}
}

func (t *Tracker) answer(q *question, found *body.Location) {
	if i := slices.Index(t.questions, q); i >= 0 {
		t.questions = slices.Delete(t.questions, i, i+1)
		q.timeout.Stop()
		q.done(found)
	}
}

// take takes a report. An answer from beyond a peer is not kept, since no more will follow.
func (t *Tracker) take(from *services.Party, location *body.Location) {
	for _, q := range slices.Clone(t.questions) {
		if q.about == from.ID && q.id == location.ReportID {
			t.answer(q, location)
		}
	}
	var via string
	if from.Peer != nil {
		via = from.Peer.Name
	}
	u := t.users[from.ID]
	if !location.Known || via != "" && (location.ReportID != "" || u == nil && len(t.users) >= maxTracked) {
		return
	}
	first := u == nil || u.via != via
	if first {
		u = &user{via: via, told: map[settings.ID]bool{}, telling: map[settings.ID]bool{}, stale: map[settings.ID]bool{}}
		t.users[from.ID] = u
	}
	u.fix, u.fixedAt = location, t.env.Clock.Now()
	if via == "" {
		t.share(from, location)
	} else {
		t.doubtPeer(from.ID, u, first)
	}
	t.review(from.ID, u)
}

// Close gives up on every question.
func (t *Tracker) Close() {
	for _, q := range slices.Clone(t.questions) {
		t.answer(q, nil)
	}
}

// known lists the users who have reported: in the order of the settings, and then
// those that only peers have.
func (t *Tracker) known() (ids []settings.ID) {
	rest := maps.Clone(t.users)
	for _, profile := range t.env.Settings.Users {
		if rest[profile.ID] != nil {
			ids = append(ids, profile.ID)
			delete(rest, profile.ID)
		}
	}
	return append(ids, slices.Sorted(maps.Keys(rest))...)
}

// Report lists the users who have reported.
func (t *Tracker) Report() (list []report.Whereabouts) {
	for _, id := range t.known() {
		u := t.users[id]
		fix := *u.fix
		fix.Age += t.env.Clock.Now() - u.fixedAt
		list = append(list, report.Whereabouts{User: id, Position: *fix.Position(), Areas: slices.Clone(u.inside)})
	}
	return list
}
