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

// Desk passes requests on, and makes those of the gateway's operator.
type Desk struct {
	*services.Env
	errands []*errand
}

// Pass answers a MESSAGE that it Takes.
func (d *Desk) Pass(from services.Party, request *signal.Request) signal.Response {
	service, called := request.Params().Request, services.Called(request)
	return d.journalled(&from, request, func(refusal signal.Response) {
		if service != "" {
			notice := &body.Info{Services: body.Services{Undelivered: service, Obstacle: refusal.Reason()}}
			d.Message(&services.Party{ID: called[0]}, []services.Party{from}, signal.Content{Info: notice}, nil)
		}
	})
}

// journalled passes a MESSAGE on. undelivered is told if it is accepted, and then
// gets no further.
func (d *Desk) journalled(from *services.Party, request *signal.Request, undelivered func(signal.Response)) signal.Response {
	response := d.pass(from, request, undelivered)
	if info := request.Params(); info.Request != "" {
		event := report.Event{Kind: report.RequestPassed, User: from.ID, Detail: string(info.Request) + " for " + services.Names(services.Called(request))}
		if !response.Status.Success() {
			event.Kind, event.Detail = report.RequestRefused, event.Detail+": "+response.Reason()
		}
		d.Emit(event)
	}
	return response
}

func (d *Desk) pass(from *services.Party, request *signal.Request, undelivered func(signal.Response)) signal.Response {
	asked, called := request.Params(), services.Called(request)
	rule, path := rules[asked.Request], services.Path(from, &asked)
	// Only what belongs to the service goes on, so that no alarm can ride with it.
	info := body.Info{Services: asked.Services, CallingGroup: asked.CallingGroup, LinkPath: asked.LinkPath}
	info.InAlertArea, info.InGroupArea, info.AffiliationRequired = body.Absent, body.Absent, body.Absent
	if len(request.Recipients) > 0 && asked.RequestURI != request.Recipients[0] {
		info.CallingGroup = cmp.Or(asked.RequestURI, asked.CallingGroup)
	}
	info.CallingGroup = d.OwnGroup(from, info.CallingGroup)
	switch {
	case asked.Request != "" && !from.May(rule.needs):
		return services.Forbidden(rule.refusal)
	case len(called) != 1:
		return services.Forbidden(signal.NoCalledParty)
	case rule.onGroup && info.CallingGroup == "":
		return signal.Refusal(signal.NotFound, signal.NoSuchGroup)
	case asked.Undelivered != "" && from.Peer == nil:
		return services.Forbidden(signal.InvalidCombination)
	case d.Looped(path):
		return signal.Refusal(signal.LoopDetected)
	case d.concludes(from.ID, called[0], &asked):
		return signal.Response{Status: signal.OK}
	}
	parties := d.Reach(called[0], path)
	if len(parties) == 0 {
		return d.Unreachable(called[0])
	}
	if rule.onGroup && parties[0].Peer == nil {
		g := d.Settings.Group(info.CallingGroup)
		switch affiliated := d.IsAffiliated(called[0], info.CallingGroup); {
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
	d.Message(from, parties, signal.Content{Info: &info}, undelivered)
	return signal.Response{Status: signal.OK}
}
