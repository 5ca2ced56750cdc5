package console

import (
	"net/http"
	"time"

	"edged/engine/settings"
)

// This file has the services that need no cab, as at a station.

const (
	askAsPath   = "/api/v1/requests"
	aliasesPath = "/api/v1/aliases"

	// askTimeout outlasts the engine's own wait for a client's response.
	askTimeout = 50 * time.Second
)

// AskAsBody is a request in the name of the user As, or else in the gateway's own.
type AskAsBody struct {
	As string `json:"as,omitempty"`
	AskBody
}

// AliasOfBody activates or releases a functional alias for a user.
type AliasOfBody struct {
	User string `json:"user"`
	AliasBody
}

func (a *api) askAs(w http.ResponseWriter, r *http.Request) *refusal {
	var body AskAsBody
	if err := decode(r, &body); err != nil || body.Service == "" {
		return badBody(err, `{"service": "select-group", "to": "ann", "group": "staging"}`)
	}
	ask, err := a.parseAsk(&body.AskBody)
	as := []settings.ID{""}
	if err == nil && body.As != "" {
		as, err = a.parseUsers(body.As)
	}
	if err == nil {
		err = a.Gateway.AskAs(r.Context(), as[0], ask)
	}
	return noContent(w, err)
}

func (a *api) setAliasOf(w http.ResponseWriter, r *http.Request) *refusal {
	var body AliasOfBody
	if err := decode(r, &body); err != nil || body.User == "" || body.Alias == "" {
		return badBody(err, `{"user": "ann", "alias": "incident-commander"}`)
	}
	ids, err := a.parseUsers(body.User, body.Alias)
	if err == nil {
		err = a.Gateway.SetAliasOf(r.Context(), ids[0], ids[1], !body.Release, body.TakeOver)
	}
	return noContent(w, err)
}
