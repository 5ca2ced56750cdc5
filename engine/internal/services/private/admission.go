package private

import (
	"cmp"
	"slices"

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
		return nil, signal.Congested(f.Settings)
	}

	var parties []services.Party
	var objection signal.Warning
	for _, id := range c.called {
		for _, to := range f.Resolve(id, info.CallsAlias == body.True, path) {
			switch against := c.objection(from, id, &to); {
			case to.ID == from.ID:
			case against.Code == 0:
				parties = append(parties, to)
			default:
				objection = cmp.Or(objection, against)
			}
		}
	}
	switch {
	case len(parties) > 0:
		return parties, signal.Response{}
	case objection.Code == 0:
		return nil, f.Unreachable(c.called[0])
	case c.kind == report.FirstToAnswer:
		objection = signal.MayCallNone
	}
	return nil, services.Forbidden(objection)
}

// authorise judges the request and its sender.
func authorise(c *call, from *services.Party, request *signal.Request) signal.Response {
	info, asked := request.Params(), body.NoAnswerMode
	if c.kind == report.Private && !request.Forced {
		asked = request.AnswerMode
	}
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
	case asked == body.Automatic && !mayAsk(from, settings.AnswerAutomatic):
		return services.Forbidden(signal.MayNotAskAutomatic)
	case asked == body.Manual && !mayAsk(from, settings.AnswerManual):
		return services.Forbidden(signal.MayNotAskManual)
	case info.Peril == body.True || info.Emergency == body.True && c.kind.Ambient() || info.Alert == body.True && info.Emergency != body.True:
		return services.Forbidden(signal.InvalidCombination)
	case info.Emergency == body.True && !from.May(settings.EmergencyCall):
		return verdict(signal.Forbidden, body.False, body.False)
	}
	return signal.Response{}
}

// objection returns why the two users' profiles bar a call that was made to called
// and leads to to. The zero Warning means that they do not.
func (c *call) objection(from *services.Party, called settings.ID, to *services.Party) signal.Warning {
	switch {
	case c.kind == report.BeHeard && !to.May(settings.AmbientListening):
		return signal.MayNotListen
	case c.kind.Ambient():
	case from.Profile != nil && !permits(from.Profile.PrivateCallsTo, called) && !permits(from.Profile.PrivateCallsTo, to.ID):
		return signal.MayNotCallThatUser
	case !to.May(settings.PrivateCall):
		return signal.MayNotBeCalled
	case to.Profile != nil && !permits(to.Profile.PrivateCallsFrom, from.ID):
		return signal.MayNotBeCalledByThat
	}
	return signal.Warning{}
}

func mayAsk(from *services.Party, mode settings.AnswerMode) bool {
	return from.Profile == nil || permits(from.Profile.AnswerModes, mode)
}

// permits takes an empty list for no restriction.
func permits[T comparable](list []T, item T) bool {
	return len(list) == 0 || slices.Contains(list, item)
}
