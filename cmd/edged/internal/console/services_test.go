package console

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"edged/engine"
	"edged/engine/report"
	"edged/engine/settings"
)

// The commands' test drives these routes against a real engine.
func (*recorder) Dial(engine.Dial) error                 { return nil }
func (*recorder) Answer() error                          { return nil }
func (*recorder) HangUp() error                          { return nil }
func (*recorder) SetCallEmergency(bool) error            { return nil }
func (*recorder) Ask(engine.Ask) error                   { return nil }
func (*recorder) SetAlias(settings.ID, bool, bool) error { return nil }
func (*recorder) EndPrivateCall(string) error            { return nil }

func (*recorder) AskAs(context.Context, settings.ID, engine.Ask) error { return nil }

func (*recorder) SetAliasOf(context.Context, settings.ID, settings.ID, bool, bool) error { return nil }

func (*recorder) Locate(context.Context, settings.ID) (report.Position, error) {
	return report.Position{Latitude: 52.5}, nil
}

func TestABadRequestForAServiceIsExplained(t *testing.T) {
	r := newRecorder()
	for _, c := range []struct {
		path, body string
		status     int
		cause      string
	}{
		{callPath, `{}`, http.StatusBadRequest, "missing"},
		{callPath, `{"to": ["a b"]}`, http.StatusUnprocessableEntity, "name@domain"},
		{callPath, `{"to": ["ann"], "type": "video"}`, http.StatusUnprocessableEntity, "first-to-answer"},
		{callPath, `{"to": ["ann"], "answer": "now"}`, http.StatusUnprocessableEntity, "forced"},
		{requestsPath, `{"service": "call-back"}`, http.StatusUnprocessableEntity, "name@domain"},
		{aliasPath, `{"name": "chief"}`, http.StatusBadRequest, "unknown field"},
		{askAsPath, `{"service": "call-back", "to": "ann", "as": "a b"}`, http.StatusUnprocessableEntity, "name@domain"},
		{aliasesPath, `{"alias": "chief"}`, http.StatusBadRequest, "missing"},
		{locatePath, `{}`, http.StatusBadRequest, "missing"},
	} {
		if got := ask(apiOf(r, r, token), "POST", c.path, "Bearer "+token, c.body); got.Code != c.status || !strings.Contains(got.Body.String(), c.cause) {
			t.Errorf("%s %s: %d %s", c.path, c.body, got.Code, got.Body)
		}
	}
}
