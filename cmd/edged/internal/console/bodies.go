package console

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"edged/cmd/edged/internal/plain"
	"edged/engine/settings"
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

func describe(w http.ResponseWriter, contentType string) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
}

func replyText(w http.ResponseWriter, contentType string, body []byte) {
	describe(w, contentType)
	_, _ = w.Write(body) // fails only when the caller has gone
}

func reply[T any](w http.ResponseWriter, status int, body T) {
	describe(w, "application/json")
	w.WriteHeader(status)
	_ = plain.JSON(w, body) // fails only when the caller has gone
}

func (a *api) parseGroups(names ...string) ([]settings.ID, error) {
	domain := a.Gateway.Snapshot().Domain
	groups := make([]settings.ID, len(names))
	for i, name := range names {
		if groups[i] = settings.ParseID(name, domain); groups[i] == "" {
			return nil, fmt.Errorf("%q is not the name of a group", name)
		}
	}
	return groups, nil
}

func (a *api) parseUsers(names ...string) ([]settings.ID, error) {
	ids, err := a.parseGroups(names...)
	if err != nil {
		return nil, fmt.Errorf("%q: write a user or an alias as a name, or as name@domain", names)
	}
	return ids, nil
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
	if limit, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return refuse(http.StatusRequestEntityTooLarge, "the body is over %d bytes", limit.Limit)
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

func noContent(w http.ResponseWriter, err error) *refusal {
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return unacceptable(err)
}
