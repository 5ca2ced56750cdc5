// Package private runs the calls between two users: private, first-to-answer and
// ambient listening (TS 24.379 clause 11). The caller's gateway controls a call.
// Any other on the way checks it against its own settings and passes it through.
package private

import (
	"fmt"
	"slices"

	"edged/engine/internal/route"
	"edged/engine/internal/services"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

const (
	// maxCallsPerUser keeps one client from taking every port.
	maxCallsPerUser = 4
	// maxCalled bounds the list of a first-to-answer call.
	maxCalled = 32
)

// Calls holds a gateway's calls between two users.
type Calls struct {
	*services.Env
	Plane route.Plane
	// FreePort gives up a port that carries no call, if there is one.
	FreePort func() bool
	calls    []*call
}

// Invited takes an INVITE whose session type is OneToOne.
func (f *Calls) Invited(from services.Party, request *signal.Request, session signal.Incoming) {
	info := request.Params()
	c := &call{f: f, kind: info.CallType(), called: services.Called(request), incoming: session, controls: from.Peer == nil}
	parties, refusal := f.admit(c, &from, request)
	if refusal.Status == 0 {
		refusal = c.start(from, parties, request)
	}
	if refusal.Status != 0 {
		f.Emit(report.Event{Kind: report.PrivateRefused, User: from.ID, Detail: c.describe() + ": " + refusal.Reason()})
		session.Respond(refusal)
	}
}

// admit returns whom to invite, or a refusal.
func (f *Calls) admit(c *call, from *services.Party, request *signal.Request) ([]services.Party, signal.Response) {
	info := request.Params()
	if refusal := authorise(c, from, request); refusal.Status != 0 {
		return nil, refusal
	}
	path := services.Path(from, &info)
	own := slices.DeleteFunc(slices.Clone(f.calls), func(other *call) bool { return other.caller.ID != from.ID })
	switch {
	case f.Looped(path):
		return nil, signal.Refusal(signal.LoopDetected)
	case info.Emergency == body.True && !slices.ContainsFunc(own, func(other *call) bool { return other.raiser != nil }):
	case len(own) >= maxCallsPerUser:
		return nil, signal.Refusal(signal.BusyHere, signal.TooManyPrivateCalls)
	case len(f.calls) >= f.Settings.Limits.Calls:
		return nil, f.congested()
	}

	var parties []services.Party
	for _, id := range c.called {
		parties = append(parties, f.Resolve(id, info.CallsAlias == body.True, path)...)
	}
	parties = slices.DeleteFunc(parties, func(p services.Party) bool { return p.ID == from.ID })
	if len(parties) == 0 {
		return nil, f.Unreachable(c.called[0])
	}
	needs, warning := settings.PrivateCall, signal.MayNotBeCalled
	switch c.kind {
	case report.Listen:
		return parties, signal.Response{}
	case report.BeHeard:
		needs, warning = settings.AmbientListening, signal.MayNotListen
	case report.FirstToAnswer:
		warning = signal.MayCallNone
	}
	if parties = slices.DeleteFunc(parties, func(p services.Party) bool { return !p.May(needs) }); len(parties) == 0 {
		return nil, services.Forbidden(warning)
	}
	return parties, signal.Response{}
}

// authorise judges the request and its sender.
func authorise(c *call, from *services.Party, request *signal.Request) signal.Response {
	info := request.Params()
	switch {
	case !request.FeatureTags:
		return signal.Refusal(signal.Forbidden)
	case len(c.called) == 0 || len(c.called) > maxCalled || len(c.called) > 1 && c.kind != report.FirstToAnswer:
		return services.Forbidden(signal.NoCalledParty)
	case c.kind == report.Listen && !from.May(settings.AmbientListening):
		return services.Forbidden(signal.MayNotListen)
	case c.kind != report.Listen && !from.May(settings.PrivateCall):
		return services.Forbidden(signal.MayNotCallPrivately)
	case c.kind == report.FirstToAnswer && !from.May(settings.FirstToAnswer):
		return services.Forbidden(signal.MayNotCallSeveral)
	case request.Forced && !c.kind.Ambient() && !from.May(settings.ForceAnswer):
		return services.Forbidden(signal.MayNotForceAnswer)
	case info.Peril == body.True || info.Emergency == body.True && c.kind.Ambient() || info.Alert == body.True && info.Emergency != body.True:
		return services.Forbidden(signal.InvalidCombination)
	case info.Emergency == body.True && !from.May(settings.EmergencyCall):
		return verdict(signal.Forbidden, body.False, body.False)
	}
	return signal.Response{}
}

func (f *Calls) congested() signal.Response {
	return signal.Response{Status: signal.ServerError, RetryAfter: f.Settings.Limits.RetryAfter}
}

// Interrupt ends the ambient listening to a user who is in another call now.
func (f *Calls) Interrupt(user settings.ID, reason body.ReleaseReason) {
	for _, c := range slices.Clone(f.calls) {
		if l := c.listenedTo(); l != nil && l.ID == user {
			c.release(reason, "")
		}
	}
}

// End ends a call for an administrator.
func (f *Calls) End(id string) error {
	i := slices.IndexFunc(f.calls, func(c *call) bool { return c.identity == id })
	if i < 0 {
		return fmt.Errorf("there is no private call %q: the status lists them", id)
	}
	f.calls[i].release(body.AdministratorAction, "")
	return nil
}

// Emergency describes an emergency call that cut says would lose a party, or returns "".
func (f *Calls) Emergency(cut func(*services.Party) bool) string {
	for _, c := range f.calls {
		if c.raiser != nil && slices.ContainsFunc(c.legs(), func(l *leg) bool { return cut(&l.Party) }) {
			return "the emergency private call of " + c.raiser.ID.Name()
		}
	}
	return ""
}

// Reconfigure ends the calls whose users, peers or permission to listen are gone.
func (f *Calls) Reconfigure(cut func(*services.Party) bool) {
	for _, c := range slices.Clone(f.calls) {
		ends := false
		for _, l := range c.legs() {
			ends = ends || cut(&l.Party)
			l.Profile = f.Settings.User(l.ID)
			ends = ends || c.isListener(l) && !l.May(settings.AmbientListening)
		}
		if ends {
			c.release(body.AdministratorAction, "")
		}
	}
}

// Close ends every call.
func (f *Calls) Close() {
	for _, c := range slices.Clone(f.calls) {
		c.release("", "the gateway is stopping")
	}
}

// Report lists the calls, oldest first.
func (f *Calls) Report() (calls []report.PrivateCall) {
	for _, c := range f.calls {
		calls = append(calls, report.PrivateCall{
			ID: c.identity, Type: c.kind, Caller: c.caller.ID, Called: slices.Clone(c.called),
			Answered: c.callee != nil, FullDuplex: !c.floored && !c.kind.Ambient(), Emergency: c.raiser != nil,
		})
	}
	return calls
}
