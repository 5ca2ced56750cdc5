package requests

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// ResponseWait is how long a client has to respond. It allows for a private call
// that rings first.
const ResponseWait = 45 * time.Second

var wireNames = map[report.Service]body.Service{
	report.CallBackService: body.CallBack, report.CancelCallBackService: body.CancelCallBack, report.SelectGroupService: body.SelectGroup,
	report.GroupCallService: body.RemoteGroupCall, report.PrivateCallService: body.RemotePrivateCall,
}

// Ask describes a request to another user's client.
type Ask struct {
	Service   report.Service
	To, Group settings.ID
	// Urgency and At are a call-back's.
	Urgency string
	At      time.Time
	// Quietly starts a remote call without telling its user.
	Quietly bool
}

// Info returns the request's body, or what is wrong with it.
func (a *Ask) Info(asker settings.ID) (body.Info, error) {
	info := body.Info{RequestURI: a.Group, Services: body.Services{Request: wireNames[a.Service]}}
	switch a.Service {
	case report.CallBackService:
		info.Urgency, info.RequestedAt = body.Urgency(cmp.Or(a.Urgency, "normal")), a.At.Format(body.TimeLayout)
	case report.GroupCallService, report.PrivateCallService:
		info.NotifyUser = body.FlagOf(!a.Quietly)
	}
	switch {
	case info.Request == "":
		return info, fmt.Errorf("%q is no service: use one of %v", a.Service, report.Services())
	case a.To == "" || a.To == asker:
		return info, errors.New("name another user")
	case rules[info.Request].onGroup != (a.Group != ""):
		return info, errors.New("name a group for select-group and group-call, and for nothing else")
	case info.Urgency != "" && !slices.Contains(body.Urgencies(), info.Urgency):
		return info, fmt.Errorf("%q is no urgency: use one of %v", a.Urgency, body.Urgencies())
	}
	return info, nil
}

// Answers reports whether a MESSAGE is the outcome of a request for service.
func Answers(info *body.Info, service report.Service) bool {
	answered := cmp.Or(info.Response, info.Undelivered)
	return answered != "" && answered == wireNames[service]
}

// Failure returns why an outcome is a failure, or "" for a success.
func Failure(info *body.Info) string {
	if info.Undelivered != "" || info.Selected == body.False || info.Called == body.False {
		return cmp.Or(info.Obstacle, "its client could not")
	}
	return ""
}
