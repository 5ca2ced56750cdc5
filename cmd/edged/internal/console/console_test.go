package console

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
	"edged/hal/nettest"
)

const token = "test-token"

// recorder is a gateway and a cab that note what they are told.
type recorder struct {
	snapshot report.Snapshot
	calls    chan string
	// delay is how long a merge takes.
	delay time.Duration
}

func newRecorder() *recorder {
	return &recorder{snapshot: report.Snapshot{Gateway: "engine-7", Domain: "example.org", Healthy: true}, calls: make(chan string, 64)}
}

func (r *recorder) Snapshot() report.Snapshot     { return r.snapshot }
func (r *recorder) Healthy() bool                 { return r.snapshot.Healthy }
func (r *recorder) RaiseFault(f report.Fault)     { r.calls <- "fault " + f.Message }
func (r *recorder) ClearFault(report.FaultCode)   { r.calls <- "cleared" }
func (r *recorder) Press(b hal.ButtonName)        { r.calls <- "press " + string(b) }
func (r *recorder) Release(b hal.ButtonName)      { r.calls <- "release " + string(b) }
func (r *recorder) Select(id settings.ID) error   { return r.note("select", id) }
func (r *recorder) SetScan(g []settings.ID) error { return r.note("scan", g) }

func (r *recorder) SetCarrier(user settings.ID, _ bool) error { return r.note("carrier", user) }

func (r *recorder) SetVolume(volume int) error {
	if volume > settings.MaxVolume {
		return errors.New("too loud")
	}
	return r.note("volume", volume)
}

func (r *recorder) note(verb string, value any) error {
	r.calls <- fmt.Sprint(verb, " ", value)
	return nil
}

func apiOf(gateway Gateway, cab Cab, token string) *api {
	return newAPI(Options{
		Gateway: gateway, Cab: cab, Radios: newRecorder(), Token: token, Log: slog.New(slog.DiscardHandler),
		Feed: new(Feed), StateDir: "../journal/testdata/v1", RecentLog: func() []byte { return []byte("msg=started\n") },
	})
}

func ask(a *api, method, path, authorization, body string) *httptest.ResponseRecorder {
	request, answer := httptest.NewRequest(method, path, strings.NewReader(body)), httptest.NewRecorder()
	request.Header.Set("Authorization", authorization)
	a.routes().ServeHTTP(answer, request)
	return answer
}

func expectRefusal(t *testing.T, answer *httptest.ResponseRecorder, status int, cause string) {
	t.Helper()
	var refused refusal
	if err := json.Unmarshal(answer.Body.Bytes(), &refused); err != nil || answer.Code != status || !strings.Contains(refused.Cause, cause) {
		t.Errorf("got %d %s, want %d and %q", answer.Code, answer.Body, status, cause)
	}
}

func TestEveryRouteButHealthAndThePageNeedsTheToken(t *testing.T) {
	r := newRecorder()
	for _, route := range apiOf(r, r, token).table() {
		method, path := route.method, strings.NewReplacer("{", "", "}", "").Replace(route.path)
		if path == healthPath || route.path == pagePath || route.path == filesPath {
			continue
		}
		expectRefusal(t, ask(apiOf(r, r, token), method, path, "", ""), 401, "missing")
		expectRefusal(t, ask(apiOf(r, r, token), method, path, "Bearer "+token+"x", ""), 401, "is not the")
		expectRefusal(t, ask(apiOf(r, r, ""), method, path, "Bearer ", ""), 401, "closed")
	}
	if len(r.calls) != 0 {
		t.Errorf("%q got through", <-r.calls)
	}
}

func TestHealthGivesTheReasonAndNoDetail(t *testing.T) {
	r := newRecorder()
	if answer := ask(apiOf(r, r, ""), "GET", healthPath, "", ""); answer.Code != 200 {
		t.Errorf("healthy: %d", answer.Code)
	}
	r.snapshot = report.Snapshot{Cab: &report.Cab{}, Faults: []report.Fault{{Code: "audio", Message: "private"}}}
	answer := ask(apiOf(r, r, ""), "GET", healthPath, "", "")
	if answer.Code != 503 || !strings.Contains(answer.Body.String(), `"the cab is not ready; fault audio"`) {
		t.Errorf("unhealthy: %d %s", answer.Code, answer.Body)
	}
}

func TestBadRequestsAreRefusedWithTheirCause(t *testing.T) {
	r := newRecorder()
	for _, c := range []struct {
		method, path, body string
		status             int
		cause              string
	}{
		{"GET", "/nowhere", "", 404, "no route /nowhere"},
		{"GET", buttonsPath + "ptt/press", "", 405, "takes POST"},
		{"POST", buttonsPath + "horn/press", "", 404, "the buttons are ptt, emergency"},
		{"PUT", volumePath, "", 400, "missing"},
		{"PUT", volumePath, "{}", 400, "missing"},
		{"PUT", volumePath, `{"volume": "loud"}`, 400, "unexpected string"},
		{"PUT", volumePath, `{"level": 1}`, 400, `unknown field "level"`},
		{"PUT", volumePath, `{"volume": 1} 2`, 400, "follows"},
		{"PUT", volumePath, `{"volume": 11}`, 422, "too loud"},
		{"PUT", groupPath, `{"group": "a b"}`, 422, `"a b" is not the name`},
		{"POST", buttonsPath + "horn/hold", "", 404, "the buttons are ptt, emergency"},
		{"PUT", holdsPath + "none", "", 404, "has ended"},
		{"GET", "/page/none.js", "", 404, "no file /page/none.js"},
		{"GET", "/page/..%2Fopenapi.yaml", "", 404, "no file"},
		{"GET", journalPath + "?limit=1001", "", 400, "from 1 to 1000"},
		{"GET", journalPath + "?before=soon", "", 400, `before is "soon"`},
		{"GET", mergesPath, "", 405, "takes POST"},
		{"POST", mergesPath, `{"name": "a"}`, 400, "missing"},
		{"POST", mergesPath, `{"groups": ["a", "b c"]}`, 422, `"b c" is not the name`},
		{"DELETE", mergePath("b c"), "", 422, `"b c" is not the name`},
		{"PUT", scanPath, `{"scan": ["` + strings.Repeat("a", maxBody) + `"]}`, 413, "over 65536 bytes"},
	} {
		expectRefusal(t, ask(apiOf(r, r, token), c.method, c.path, "bearer "+token, c.body), c.status, c.cause)
	}
	expectRefusal(t, ask(apiOf(r, nil, token), "POST", buttonsPath+"ptt/press", "Bearer "+token, ""), 409, "no cab")
	expectRefusal(t, ask(apiOf(r, nil, token), "POST", buttonsPath+"ptt/hold", "Bearer "+token, ""), 409, "no cab")
	if len(r.calls) != 0 {
		t.Errorf("%q got through", <-r.calls)
	}
}

func TestClientReachesTheCab(t *testing.T) {
	r := newRecorder()
	server := httptest.NewServer(apiOf(r, r, token).routes())
	defer server.Close()
	client, _ := NewClient(server.URL+"/", token)

	err := errors.Join(client.Select("staging"), client.SetVolume(0), client.SetScan([]string{"a", "b@Other.org"}), client.SetScan(nil))
	want := []string{"select sip:staging@example.org", "volume 0", "scan [sip:a@example.org sip:b@other.org]", "scan []"}
	for _, name := range hal.ButtonNames() {
		err = errors.Join(err, client.Press(name), client.Release(name))
		want = append(want, "press "+string(name), "release "+string(name))
	}
	var got []string
	for len(r.calls) > 0 {
		got = append(got, <-r.calls)
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v, want %q", got, err, want)
	}
	if err := client.SetVolume(11); err == nil || err.Error() != "too loud" {
		t.Errorf("a refusal came back as %v", err)
	}
}

func TestClientSaysWhatIsAtTheAddress(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "{}") }))
	client, _ := NewClient(other.URL, token)
	_, statusErr := client.Status()
	pressErr := client.Press(hal.PTT)
	other.Close()
	for err, want := range map[error]string{
		statusErr: "not an edged console", pressErr: "not an edged console", client.Press(hal.PTT): "nothing is listening",
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestClientTakesListenAddresses(t *testing.T) {
	for address, want := range map[string]string{
		":80": "http://127.0.0.1:80", "0.0.0.0:80": "http://127.0.0.1:80", "[::]:80": "http://127.0.0.1:80", "[::1]:80": "http://[::1]:80",
	} {
		if client, err := NewClient(address, ""); err != nil || client.base != want {
			t.Errorf("%s: got %+v, %v", address, client, err)
		}
	}
}

func TestConsoleThatCannotBindIsAFaultAndIsRetried(t *testing.T) {
	squatter, err := net.Listen("tcp", nettest.FreePort(t).String())
	if err != nil {
		t.Fatal(err)
	}
	r, address, done := newRecorder(), squatter.Addr().String(), make(chan struct{})
	ctx, stop := context.WithCancel(t.Context())
	go func() {
		defer close(done)
		Serve(ctx, Options{Listen: address, Token: token, Gateway: r, Log: slog.New(slog.DiscardHandler)})
	}()
	if got := <-r.calls; !strings.Contains(got, "address already in use") {
		t.Errorf("got %q", got)
	}
	squatter.Close()
	if got := <-r.calls; got != "cleared" {
		t.Errorf("got %q", got)
	}
	client, _ := NewClient(address, token)
	if snapshot, err := client.Status(); err != nil || snapshot.Gateway != "engine-7" {
		t.Errorf("got %+v, %v", snapshot, err)
	}
	stop()
	<-done
}

func FuzzBodies(f *testing.F) {
	for _, seed := range []string{`{"group":"a"}`, `{"volume":1e99}`, `{"scan":[null]}`, `null`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body string) {
		for _, path := range []string{groupPath, volumePath, scanPath} {
			r := newRecorder()
			answer := ask(apiOf(r, r, token), "PUT", path, "Bearer "+token, body)
			if (answer.Code == http.StatusNoContent) != (len(r.calls) == 1) {
				t.Fatalf("%s answered %d after %d commands", path, answer.Code, len(r.calls))
			}
		}
	})
}
