// Package console is the gateway's HTTP API, and the client of it that the
// commands use. It translates and holds no rules. Nothing that goes wrong here
// reaches a call.
package console

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"edged/cmd/edged/internal/plain"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

const (
	healthPath  = "/healthz"
	statusPath  = "/api/v1/status"
	buttonsPath = "/api/v1/buttons/"
	groupPath   = "/api/v1/cab/group"
	volumePath  = "/api/v1/cab/volume"
	scanPath    = "/api/v1/cab/scan"
	mergesPath  = "/api/v1/merges"

	maxBody = 64 << 10
)

// Gateway is what the console needs of an engine.
type Gateway interface {
	Snapshot() report.Snapshot
	Healthy() bool
	RaiseFault(report.Fault)
	ClearFault(report.FaultCode)
	// Merge returns once the groups are merged. An empty name is chosen for the caller.
	Merge(name string, groups []settings.ID) (report.Group, error)
	Split(settings.ID) error
}

// Cab is the gateway's own client.
type Cab interface {
	Press(hal.ButtonName)
	Release(hal.ButtonName)
	Select(settings.ID) error
	SetVolume(int) error
	SetScan([]settings.ID) error
}

// The bodies. A pointer tells a missing key from a zero.
type (
	groupBody struct {
		Group *string `json:"group"`
	}
	volumeBody struct {
		Volume *int `json:"volume"`
	}
	scanBody struct {
		Scan *[]string `json:"scan"`
	}
	healthBody struct {
		Healthy bool   `json:"healthy"`
		Reason  string `json:"reason,omitempty"`
	}
)

// refusal is an answer other than success.
type refusal struct {
	status int
	Cause  string `json:"error"`
}

func refuse(status int, format string, args ...any) *refusal {
	return &refusal{status, fmt.Sprintf(format, args...)}
}

type handler func(http.ResponseWriter, *http.Request) *refusal

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if refused := h(w, r); refused != nil {
		reply(w, refused.status, refused)
	}
}

func reply[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_ = plain.JSON(w, body) // fails only when the caller has gone
}

type api struct {
	gateway Gateway
	cab     Cab // nil for a gateway without one
	token   string
}

func (a api) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle(healthPath, only(http.MethodGet, a.health))
	mux.Handle(statusPath, a.guard(only(http.MethodGet, a.status)))
	mux.Handle(buttonsPath+"{name}/press", a.guard(only(http.MethodPost, a.command(button(Cab.Press)))))
	mux.Handle(buttonsPath+"{name}/release", a.guard(only(http.MethodPost, a.command(button(Cab.Release)))))
	mux.Handle(groupPath, a.guard(only(http.MethodPut, a.command(a.selectGroup))))
	mux.Handle(volumePath, a.guard(only(http.MethodPut, a.command(setVolume))))
	mux.Handle(scanPath, a.guard(only(http.MethodPut, a.command(a.setScan))))
	mux.Handle("/", handler(func(_ http.ResponseWriter, r *http.Request) *refusal {
		return refuse(http.StatusNotFound, "there is no route %s; try %s or %s", r.URL.Path, healthPath, statusPath)
	}))

	all := http.NewServeMux()
	all.Handle("/", within(requestTimeout, mux))
	all.Handle(mergesPath, within(mergeTimeout, a.guard(only(http.MethodPost, a.merge))))
	all.Handle(mergesPath+"/{id}", within(mergeTimeout, a.guard(only(http.MethodDelete, a.split))))
	return http.MaxBytesHandler(all, maxBody)
}

func within(limit time.Duration, next http.Handler) http.Handler {
	return http.TimeoutHandler(next, limit, `{"error": "the gateway did not answer in time"}`)
}

func only(method string, next handler) handler {
	return func(w http.ResponseWriter, r *http.Request) *refusal {
		if r.Method == method || method == http.MethodGet && r.Method == http.MethodHead {
			return next(w, r)
		}
		w.Header().Set("Allow", method)
		return refuse(http.StatusMethodNotAllowed, "%s takes %s, not %s", r.URL.Path, method, r.Method)
	}
}

func (a api) guard(next handler) handler {
	// Comparing hashes hides the token's length too.
	want := sha256.Sum256([]byte(a.token))
	return func(w http.ResponseWriter, r *http.Request) *refusal {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		got := sha256.Sum256([]byte(strings.TrimSpace(token)))
		var cause string
		switch {
		case a.token == "":
			cause = "the API is closed, because the configuration has no console.token"
		case !strings.EqualFold(scheme, "Bearer"):
			cause = "the token is missing: send Authorization: Bearer and the console.token of the configuration"
		case subtle.ConstantTimeCompare(got[:], want[:]) != 1:
			cause = "the token is not the console.token that this gateway was started with"
		default:
			return next(w, r)
		}
		w.Header().Set("WWW-Authenticate", `Bearer realm="edged"`)
		return &refusal{http.StatusUnauthorized, cause}
	}
}

// health needs no token, so it gives the faults' codes and not their messages.
func (a api) health(w http.ResponseWriter, _ *http.Request) *refusal {
	if a.gateway.Healthy() {
		reply(w, http.StatusOK, healthBody{Healthy: true})
		return nil
	}
	snapshot := a.gateway.Snapshot()
	reason := "the gateway cannot carry a call"
	if snapshot.Cab != nil && !snapshot.Cab.Ready {
		reason = "the cab is not ready"
	}
	for _, fault := range snapshot.Faults {
		reason += "; fault " + string(fault.Code)
	}
	reply(w, http.StatusServiceUnavailable, healthBody{Reason: reason})
	return nil
}

func (a api) status(w http.ResponseWriter, _ *http.Request) *refusal {
	reply(w, http.StatusOK, a.gateway.Snapshot())
	return nil
}

type command func(Cab, *http.Request) *refusal

func (a api) command(run command) handler {
	return func(w http.ResponseWriter, r *http.Request) *refusal {
		if a.cab == nil {
			return refuse(http.StatusConflict, "this gateway has no cab: its configuration has no cab section")
		}
		refused := run(a.cab, r)
		if refused == nil {
			w.WriteHeader(http.StatusNoContent)
		}
		return refused
	}
}

// ParseButton returns the button with that name, in any case.
func ParseButton(name string) (hal.ButtonName, error) {
	if button := hal.ButtonName(strings.ToLower(name)); slices.Contains(hal.ButtonNames(), button) {
		return button, nil
	}
	return "", fmt.Errorf("there is no button %q; the buttons are %s", name, ButtonList())
}

// ButtonList names the buttons, for a person.
func ButtonList() string {
	var names []string
	for _, name := range hal.ButtonNames() {
		names = append(names, string(name))
	}
	return strings.Join(names, ", ")
}

func button(edge func(Cab, hal.ButtonName)) command {
	return func(cab Cab, r *http.Request) *refusal {
		name, err := ParseButton(r.PathValue("name"))
		if err != nil {
			return &refusal{http.StatusNotFound, err.Error()}
		}
		edge(cab, name)
		return nil
	}
}

func (a api) selectGroup(cab Cab, r *http.Request) *refusal {
	var body groupBody
	if err := decode(r, &body); err != nil || body.Group == nil {
		return badBody(err, `{"group": "fireground"}`)
	}
	groups, err := a.parseGroups(*body.Group)
	if err != nil {
		return unacceptable(err)
	}
	return unacceptable(cab.Select(groups[0]))
}

func setVolume(cab Cab, r *http.Request) *refusal {
	var body volumeBody
	if err := decode(r, &body); err != nil || body.Volume == nil {
		return badBody(err, `{"volume": 8}`)
	}
	return unacceptable(cab.SetVolume(*body.Volume))
}

func (a api) setScan(cab Cab, r *http.Request) *refusal {
	var body scanBody
	if err := decode(r, &body); err != nil || body.Scan == nil {
		return badBody(err, `{"scan": ["staging"]}`)
	}
	groups, err := a.parseGroups(*body.Scan...)
	if err != nil {
		return unacceptable(err)
	}
	return unacceptable(cab.SetScan(groups))
}

func (a api) parseGroups(names ...string) ([]settings.ID, error) {
	domain := a.gateway.Snapshot().Domain
	groups := make([]settings.ID, len(names))
	for i, name := range names {
		if groups[i] = settings.ParseID(name, domain); groups[i] == "" {
			return nil, fmt.Errorf("%q is not the name of a group", name)
		}
	}
	return groups, nil
}

func decode[T any](r *http.Request, body *T) error {
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(body); err != nil {
		return err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return errors.New("something follows the object")
	}
	return nil
}

func badBody(err error, example string) *refusal {
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return refuse(http.StatusRequestEntityTooLarge, "the body is over %d bytes", maxBody)
	}
	cause := "the value is missing"
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		cause = "unexpected " + mismatch.Value
	} else if err != nil && !errors.Is(err, io.EOF) {
		cause = strings.TrimPrefix(err.Error(), "json: ")
	}
	return refuse(http.StatusBadRequest, "%s: the body must be JSON such as %s", cause, example)
}

func unacceptable(err error) *refusal {
	if err == nil {
		return nil
	}
	return &refusal{http.StatusUnprocessableEntity, err.Error()}
}
