package rig

import (
	"io"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"sync/atomic"
)

// Token is the console's.
func (g *Gateway) Token() string { return token }

// Get returns the answer of a route.
func (g *Gateway) Get(path string) string {
	g.tb.Helper()
	body, err := g.request(http.MethodGet, path)
	check(g.tb, err)
	return string(body)
}

// ConsoleURL is the console's, with no path.
func (g *Gateway) ConsoleURL() string { return "http://" + g.consoleAddress().String() }

// Select turns the cab's selector to a group.
func (g *Gateway) Select(group string) {
	g.tb.Helper()
	request, err := http.NewRequest(http.MethodPut, g.ConsoleURL()+"/api/v1/cab/group", strings.NewReader(`{"group": "`+group+`"}`))
	check(g.tb, err)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := g.console.Do(request)
	check(g.tb, err)
	if response.Body.Close(); response.StatusCode != http.StatusNoContent {
		g.tb.Fatalf("selecting %s: %s", group, response.Status)
	}
}

// LeaveConsole closes the connections that the rig keeps to the console.
func (g *Gateway) LeaveConsole() { g.console.CloseIdleConnections() }

// SupportBundle returns all that tar finds in the gateway's support bundle.
func (g *Gateway) SupportBundle() string {
	g.tb.Helper()
	archive := filepath.Join(g.tb.TempDir(), "support.tar.gz")
	run(g.tb, binaryPath, "support-bundle", "--config", filepath.Join(g.Dir, "gateway.yaml"), "--state-dir", g.StateDir, "-o", archive)
	return string(run(g.tb, "tar", "-xzOf", archive))
}

// WiFi is a way to the console that can fail as a radio link does: nothing
// passes, and neither end is told.
type WiFi struct {
	URL  string
	Lost atomic.Bool
}

// WiFi relays connections to the console, until the test ends.
func (g *Gateway) WiFi() *WiFi {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(g.tb, err)
	g.tb.Cleanup(func() { listener.Close() })
	w := &WiFi{URL: "http://" + listener.Addr().String()}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", g.consoleAddress().String())
			if err != nil {
				near.Close()
				continue
			}
			go w.carry(near, far, g.tb.Context().Done())
			go w.carry(far, near, g.tb.Context().Done())
		}
	}()
	return w
}

// carry leaves a connection dead for good once it has lost something.
func (w *WiFi) carry(to io.WriteCloser, from io.Reader, done <-chan struct{}) {
	defer to.Close()
	for buffer := make([]byte, 16<<10); ; {
		n, err := from.Read(buffer)
		if w.Lost.Load() {
			<-done
			return
		}
		if _, failed := to.Write(buffer[:n]); err != nil || failed != nil {
			return
		}
	}
}
