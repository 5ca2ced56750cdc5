package console

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestThePagesFilesAreOpenTypedAndUnderThePolicy(t *testing.T) {
	a := apiOf(newRecorder(), nil, "")
	names, _ := fs.Glob(files, "page/*")
	for _, name := range append(names, "") {
		answer := ask(a, "GET", "/"+name, "", "")
		if h := answer.Header(); answer.Code != 200 || h.Get("Content-Type") == "" || !strings.HasPrefix(h.Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("/%s: %d %v", name, answer.Code, h)
		}
		again, cached := httptest.NewRequest(http.MethodGet, "/"+name, nil), httptest.NewRecorder()
		again.Header.Set("If-None-Match", answer.Header().Get("ETag"))
		if a.routes().ServeHTTP(cached, again); cached.Code != http.StatusNotModified {
			t.Errorf("/%s was sent again: %d", name, cached.Code)
		}
	}
}

func TestMetricsAreOpenOnlyWhenConfiguredSo(t *testing.T) {
	a := apiOf(newRecorder(), nil, token)
	expectRefusal(t, ask(a, "GET", metricsPath, "", ""), 401, "missing")
	a.PublicMetrics = true
	if answer := ask(a, "GET", metricsPath, "", ""); !strings.Contains(answer.Body.String(), "\nedged_healthy 1\n") {
		t.Errorf("got %d %s", answer.Code, answer.Body)
	}
	expectRefusal(t, ask(a, "GET", statusPath, "", ""), 401, "missing")
}
