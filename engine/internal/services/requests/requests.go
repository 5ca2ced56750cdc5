// Package requests passes what one user asks of another's client, and the answer:
// a call-back, a change of group, or a call (TS 24.379 11.1.5, 10.1.4, 10.1.5,
// 11.1.7). The clients keep the state, so a gateway that restarts loses nothing.
package requests

import (
	"cmp"

	"edged/engine/internal/services"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

var rules = map[body.Service]struct {
	needs   settings.Permission
	refusal signal.Warning
	onGroup bool
}{
	body.CallBack:          {settings.CallBack, signal.MayNotAskCallBack, false},
	body.CancelCallBack:    {settings.CallBack, signal.MayNotCancelCallBack, false},
	body.SelectGroup:       {settings.SelectGroup, signal.MayNotSelectGroup, true},
	body.RemoteGroupCall:   {settings.RemoteCall, signal.MayNotStartGroupCall, true},
	body.RemotePrivateCall: {settings.RemoteCall, signal.MayNotStartPrivateCall, false},
}

// Takes reports whether a MESSAGE is one of these services'.
func Takes(info body.Info) bool { return cmp.Or(info.Request, info.Response, info.Undelivered) != "" }

// Pass answers a MESSAGE that it Takes.
func Pass(e *services.Env, from services.Party, request *signal.Request) signal.Response {
	response := pass(e, &from, request)
	if info := request.Params(); info.Request != "" {
		event := report.Event{Kind: report.RequestPassed, User: from.ID, Detail: string(info.Request) + " for " + services.Names(services.Called(request))}
		if !response.Status.Success() {
			event.Kind, event.Detail = report.RequestRefused, event.Detail+": "+response.Reason()
		}
		e.Emit(event)
	}
	return response
}

func pass(e *services.Env, from *services.Party, request *signal.Request) signal.Response {
	asked, called := request.Params(), services.Called(request)
	rule, path := rules[asked.Request], services.Path(from, &asked)
	// Only what belongs to the service goes on, so that no alarm can ride with it.
	info := body.Info{Services: asked.Services, CallingGroup: asked.CallingGroup, LinkPath: asked.LinkPath}
	info.InAlertArea, info.InGroupArea, info.AffiliationRequired = body.Absent, body.Absent, body.Absent
	if len(request.Recipients) > 0 && asked.RequestURI != request.Recipients[0] {
		info.CallingGroup = cmp.Or(asked.RequestURI, asked.CallingGroup)
	}
	switch {
	case asked.Request != "" && !from.May(rule.needs):
		return services.Forbidden(rule.refusal)
	case len(called) != 1:
		return services.Forbidden(signal.NoCalledParty)
	case rule.onGroup && info.CallingGroup == "":
		return signal.Refusal(signal.NotFound, signal.NoSuchGroup)
	case asked.Undelivered != "" && from.Peer == nil:
		return services.Forbidden(signal.InvalidCombination)
	case e.Looped(path):
		return signal.Refusal(signal.LoopDetected)
	}
	parties := e.Reach(called[0], path)
	if len(parties) == 0 {
		return e.Unreachable(called[0])
	}
	if rule.onGroup && parties[0].Peer == nil {
		g := e.Settings.Group(info.CallingGroup)
		switch affiliated := e.IsAffiliated(called[0], info.CallingGroup); {
		case affiliated:
		case g == nil:
			return signal.Refusal(signal.NotFound, signal.NoSuchGroup)
		case g.Member(called[0]) == nil:
			return services.Forbidden(signal.NotAMember)
		case asked.Request == body.RemoteGroupCall:
			return services.Forbidden(signal.NotAffiliated)
		default:
			info.AffiliationRequired = body.True
		}
	}
	e.Message(from, parties, signal.Content{Info: &info}, func(refusal signal.Response) {
		if asked.Request != "" {
			notice := &body.Info{Services: body.Services{Undelivered: asked.Request, Obstacle: refusal.Reason()}}
			e.Message(&services.Party{ID: called[0]}, []services.Party{*from}, signal.Content{Info: notice}, nil)
		}
	})
	return signal.Response{Status: signal.OK}
}
