package console

import (
	"bytes"
	"encoding/json"
	"fmt"
	"mime"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

func loadDocument(t *testing.T) *openapi3.T {
	r := newRecorder()
	document, err := openapi3.NewLoader().LoadFromData(ask(apiOf(r, r, token), "GET", openAPIPath, "Bearer "+token, "").Body.Bytes())
	if err == nil {
		err = document.Validate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return document
}

func TestTheDocumentHasEveryRouteAndNoOther(t *testing.T) {
	document := loadDocument(t)
	var documented []string
	for path, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			documented = append(documented, fmt.Sprint(method, " ", path, " open=", operation.Security != nil))
		}
	}
	for _, r := range apiOf(nil, nil, token).table() {
		served := fmt.Sprint(r.method, " ", strings.TrimSuffix(r.path, "{$}"), " open=", r.open)
		if !slices.Contains(documented, served) {
			t.Errorf("openapi.yaml lacks %s", served)
		}
		documented = slices.DeleteFunc(documented, func(d string) bool { return d == served })
	}
	if len(documented) > 0 {
		t.Errorf("openapi.yaml has %q, which are not routes", documented)
	}
	if got, want := fmt.Sprint(document.Components.Parameters["Button"].Value.Schema.Value.Enum), fmt.Sprint(hal.ButtonNames()); got != want {
		t.Errorf("openapi.yaml has the buttons %s, not %s", got, want)
	}
}

// example makes the request that the document's examples describe.
func example(base, method, path string, operation *openapi3.Operation) *http.Request {
	for _, p := range operation.Parameters {
		path = strings.ReplaceAll(path, "{"+p.Value.Name+"}", fmt.Sprint(p.Value.Example))
	}
	var body []byte
	if operation.RequestBody != nil {
		if content := operation.RequestBody.Value.Content["application/json"]; content != nil {
			body, _ = json.Marshal(content.Example)
		}
	}
	request, _ := http.NewRequest(method, base+path, bytes.NewReader(body))
	return request
}

func conforms(response *http.Response, documented *openapi3.ResponseRef) error {
	if documented == nil {
		return fmt.Errorf("status %d is not documented", response.StatusCode)
	}
	mediaType, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	content := documented.Value.Content[mediaType]
	if content == nil && (mediaType != "" || len(documented.Value.Content) > 0) {
		return fmt.Errorf("type %q is not documented", mediaType)
	}
	if mediaType != "application/json" {
		return nil
	}
	var body any
	if err := json.NewDecoder(response.Body).Decode(&body); err != nil {
		return err
	}
	return content.Schema.Value.VisitJSON(body)
}

func TestEveryExampleIsAnsweredAsDocumented(t *testing.T) {
	r := newRecorder()
	r.snapshot.Cab = &report.Cab{Position: &report.Position{Latitude: 1.5}}
	r.snapshot.Groups = []report.Group{{Link: &report.Link{}, Alerts: []report.Alert{{}}, Call: &report.Call{Talkers: []settings.ID{busy}}}}
	server := httptest.NewServer(apiOf(r, r, token).routes())
	defer server.Close()
	for path, item := range loadDocument(t).Paths.Map() {
		for method, operation := range item.Operations() {
			for _, authorization := range []string{"Bearer " + token, ""} {
				request := example(server.URL, method, path, operation)
				request.Header.Set("Authorization", authorization)
				response, err := server.Client().Do(request)
				if err != nil {
					t.Fatal(err)
				}
				documented := operation.Responses.Status(response.StatusCode)
				if authorization == "" && response.StatusCode == http.StatusUnauthorized {
					documented = operation.Responses.Default()
				}
				if err := conforms(response, documented); err != nil {
					t.Errorf("%s %s: %v", method, path, err)
				}
				response.Body.Close()
			}
		}
	}
}
