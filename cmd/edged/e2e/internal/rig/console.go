package rig

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"edged/engine/report"
)

// Token is the console's.
func (g *Gateway) Token() string { return token }

// Get returns the answer of a route.
func (g *Gateway) Get(path string) string {
	g.tb.Helper()
	body, err := g.tryGet(path)
	check(g.tb, err)
	return string(body)
}

// ConsoleURL is the console's, with no path.
func (g *Gateway) ConsoleURL() string { return "http://" + g.consoleAddress().String() }

// LeaveConsole closes the connections that the rig keeps to the console.
func (g *Gateway) LeaveConsole() { g.console.CloseIdleConnections() }

// exchange returns the console's answer, whatever its status.
func (g *Gateway) exchange(method, path string, body []byte) (status int, answer []byte, err error) {
	request, err := http.NewRequest(method, g.ConsoleURL()+path, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := g.console.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	answer, err = io.ReadAll(response.Body)
	return response.StatusCode, answer, err
}

func (g *Gateway) tryGet(path string) ([]byte, error) {
	status, answer, err := g.exchange(http.MethodGet, path, nil)
	if err == nil && status != http.StatusOK {
		return nil, fmt.Errorf("GET %s: %d: %s", path, status, answer)
	}
	return answer, err
}

// order sends a command that must be taken.
func (g *Gateway) order(method, path, body string) {
	g.tb.Helper()
	status, answer, err := g.exchange(method, path, []byte(body))
	if err != nil || status != http.StatusNoContent {
		g.tb.Fatalf("%s %s %s: %d, with error %v: %s", method, path, body, status, err, answer)
	}
}

// Press holds a button down.
func (g *Gateway) Press(button string) {
	g.tb.Helper()
	g.order(http.MethodPost, "/api/v1/buttons/"+button+"/press", "")
}

// Release lets a button go.
func (g *Gateway) Release(button string) {
	g.tb.Helper()
	g.order(http.MethodPost, "/api/v1/buttons/"+button+"/release", "")
}

// Carrier presses or releases a radio's carrier.
func (g *Gateway) Carrier(user, edge string) {
	g.tb.Helper()
	g.order(http.MethodPost, "/api/v1/radios/"+user+"/carrier/"+edge, "")
}

// Select turns the cab's selector to a group.
func (g *Gateway) Select(group string) {
	g.tb.Helper()
	g.order(http.MethodPut, "/api/v1/cab/group", `{"group": "`+group+`"}`)
}

// PutBundle returns the console's answer. Its status is 0 if there is none.
func (g *Gateway) PutBundle(data []byte) (status int, body string) {
	status, answer, err := g.exchange(http.MethodPut, "/api/v1/config", data)
	if status == 0 {
		return 0, err.Error()
	}
	return status, string(answer)
}

// TryStatus is Status for any goroutine, and for a gateway that may be dead.
func (g *Gateway) TryStatus() (snapshot report.Snapshot, err error) {
	body, err := g.tryGet("/api/v1/status")
	if err == nil {
		err = json.Unmarshal(body, &snapshot)
	}
	return snapshot, err
}

// Status asks the console.
func (g *Gateway) Status() report.Snapshot {
	g.tb.Helper()
	snapshot, err := g.TryStatus()
	check(g.tb, err)
	return snapshot
}

// Await returns the first status for which something holds.
func (g *Gateway) Await(what string, holds func(report.Snapshot) bool) (snapshot report.Snapshot) {
	g.tb.Helper()
	Eventually(g.tb, "the status to show "+what, func() bool {
		snapshot = g.Status()
		return holds(snapshot)
	})
	return snapshot
}

// AwaitAcrossRestart is Await for a console that may be away for a moment.
func (g *Gateway) AwaitAcrossRestart(what string, holds func(report.Snapshot) bool) (snapshot report.Snapshot) {
	g.tb.Helper()
	Eventually(g.tb, "the status to show "+what, func() bool {
		var err error
		snapshot, err = g.TryStatus()
		return err == nil && holds(snapshot)
	})
	return snapshot
}

// Metric is the value of a metric that has no labels.
func (g *Gateway) Metric(name string) float64 {
	g.tb.Helper()
	_, rest, _ := strings.Cut(g.Get("/metrics"), "\n"+name+" ")
	text, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		g.tb.Fatalf("the metric %s: %v", name, err)
	}
	return value
}
