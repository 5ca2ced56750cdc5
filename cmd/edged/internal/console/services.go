package console

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"edged/engine"
	"edged/engine/report"
	"edged/engine/settings"
)

const (
	callPath     = "/api/v1/cab/call"
	requestsPath = "/api/v1/cab/requests"
	aliasPath    = "/api/v1/cab/alias"
	privatePath  = "/api/v1/private-calls/"
	locatePath   = "/api/v1/locate"
)

// CabServices is the cab's part in all that is not a group call.
type CabServices interface {
	Dial(engine.Dial) error
	Answer() error
	HangUp() error
	SetCallEmergency(on bool) error
	Ask(engine.Ask) error
	SetAlias(id settings.ID, on, takeOver bool) error
}

// GatewayServices is the gateway's part in them.
type GatewayServices interface {
	EndPrivateCall(id string) error
	Locate(ctx context.Context, user settings.ID) (report.Position, error)
	AskAs(ctx context.Context, user settings.ID, a engine.Ask) error
	SetAliasOf(ctx context.Context, user, alias settings.ID, on, takeOver bool) error
}

// DialBody asks for a call. Without a type it is private, or first-to-answer if
// it is to several.
type DialBody struct {
	To         []string            `json:"to"`
	Type       report.CallType     `json:"type,omitempty"`
	Answer     settings.AnswerMode `json:"answer,omitempty"`
	ToAlias    bool                `json:"to_alias,omitempty"`
	FullDuplex bool                `json:"full_duplex,omitempty"`
	Emergency  bool                `json:"emergency,omitempty"`
}

// AskBody is a request to another user's client.
type AskBody struct {
	Service report.Service `json:"service"`
	To      string         `json:"to"`
	Group   string         `json:"group,omitempty"`
	Urgency string         `json:"urgency,omitempty"`
	Quietly bool           `json:"quietly,omitempty"`
}

// AliasBody activates a functional alias, or releases it.
type AliasBody struct {
	Alias    string `json:"alias"`
	TakeOver bool   `json:"take_over,omitempty"`
	Release  bool   `json:"release,omitempty"`
}

type (
	emergencyBody struct {
		Emergency *bool `json:"emergency"`
	}
	locateBody struct {
		User string `json:"user"`
	}
)

func (a *api) serviceRoutes() []route {
	const put, post, remove = http.MethodPut, http.MethodPost, http.MethodDelete
	return []route{
		{method: post, path: callPath, serve: a.command(a.dial)},
		{method: post, path: callPath + "/answer", serve: a.command(func(cab Cab, _ *http.Request) *refusal { return unacceptable(cab.Answer()) })},
		{method: remove, path: callPath, serve: a.command(func(cab Cab, _ *http.Request) *refusal { return unacceptable(cab.HangUp()) })},
		{method: put, path: callPath + "/emergency", serve: a.command(setCallEmergency)},
		{method: post, path: requestsPath, serve: a.command(a.askClient)},
		{method: post, path: aliasPath, serve: a.command(a.setAlias)},
		{method: remove, path: privatePath + "{id}", serve: a.endPrivateCall},
		{method: post, path: locatePath, serve: a.locate, timeout: slowTimeout},
		{method: post, path: askAsPath, serve: a.askAs, timeout: askTimeout},
		{method: post, path: aliasesPath, serve: a.setAliasOf, timeout: slowTimeout},
	}
}

func (a *api) dial(cab Cab, r *http.Request) *refusal {
	var body DialBody
	if err := decode(r, &body); err != nil || body.To == nil {
		return badBody(err, `{"to": ["ann"]}`)
	}
	if body.Type == "" {
		if body.Type = report.Private; len(body.To) > 1 {
			body.Type = report.FirstToAnswer
		}
	}
	types := []report.CallType{report.Private, report.FirstToAnswer, report.Listen, report.BeHeard}
	modes := []settings.AnswerMode{settings.AnswerAutomatic, settings.AnswerManual, settings.AnswerForced}
	to, err := a.parseUsers(body.To...)
	switch {
	case err != nil:
	case !slices.Contains(types, body.Type):
		err = fmt.Errorf("%q is no type of call: use one of %v", body.Type, types)
	case body.Answer != "" && !slices.Contains(modes, body.Answer):
		err = fmt.Errorf("%q is no answer mode: use one of %v", body.Answer, modes)
	default:
		err = cab.Dial(engine.Dial{Type: body.Type, To: to, ToAlias: body.ToAlias, Answer: body.Answer, FullDuplex: body.FullDuplex, Emergency: body.Emergency})
	}
	return unacceptable(err)
}

func setCallEmergency(cab Cab, r *http.Request) *refusal {
	var body emergencyBody
	if err := decode(r, &body); err != nil || body.Emergency == nil {
		return badBody(err, `{"emergency": true}`)
	}
	return unacceptable(cab.SetCallEmergency(*body.Emergency))
}

func (a *api) askClient(cab Cab, r *http.Request) *refusal {
	var body AskBody
	if err := decode(r, &body); err != nil || body.Service == "" {
		return badBody(err, `{"service": "call-back", "to": "ann"}`)
	}
	ask, err := a.parseAsk(&body)
	if err == nil {
		err = cab.Ask(ask)
	}
	return unacceptable(err)
}

func (a *api) parseAsk(body *AskBody) (engine.Ask, error) {
	to, err := a.parseUsers(body.To)
	groups := []settings.ID{""}
	if err == nil && body.Group != "" {
		groups, err = a.parseGroups(body.Group)
	}
	if err != nil {
		return engine.Ask{}, err
	}
	return engine.Ask{Service: body.Service, To: to[0], Group: groups[0], Urgency: body.Urgency, Quietly: body.Quietly}, nil
}

func (a *api) setAlias(cab Cab, r *http.Request) *refusal {
	var body AliasBody
	if err := decode(r, &body); err != nil || body.Alias == "" {
		return badBody(err, `{"alias": "incident-commander"}`)
	}
	ids, err := a.parseUsers(body.Alias)
	if err == nil {
		err = cab.SetAlias(ids[0], !body.Release, body.TakeOver)
	}
	return unacceptable(err)
}

func (a *api) endPrivateCall(w http.ResponseWriter, r *http.Request) *refusal {
	return noContent(w, a.Gateway.EndPrivateCall(r.PathValue("id")))
}

func (a *api) locate(w http.ResponseWriter, r *http.Request) *refusal {
	var body locateBody
	if err := decode(r, &body); err != nil || body.User == "" {
		return badBody(err, `{"user": "ann"}`)
	}
	users, err := a.parseUsers(body.User)
	if err != nil {
		return unacceptable(err)
	}
	position, err := a.Gateway.Locate(r.Context(), users[0])
	if err == nil {
		reply(w, http.StatusOK, position)
	}
	return unacceptable(err)
}
