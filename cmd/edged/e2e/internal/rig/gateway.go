package rig

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/engine/report"
)

const token = "the-token-of-the-tests"

// The loopback addresses.
var (
	IPv4 = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	IPv6 = netip.IPv6Loopback()
)

// Password is what a configuration must give user, for the rig's clients to register.
func Password(user string) string { return "password-of-" + user }

// Gateway is an edged process, and its files and ports, which outlive a restart.
type Gateway struct {
	// Dir holds the configuration, so its relative paths start here.
	Dir      string
	StateDir string
	// Capture has the traffic of the clients that this gateway made.
	Capture *Capture

	tb      testing.TB
	hosts   []netip.Addr
	machine *Machine // nil is this one
	port    uint16   // SIP's; the console has the next
	console *http.Client
	program []string // the command, up to edged's arguments
	lives   []*process
	running bool
}

// New prepares a gateway that listens on hosts, by default IPv4's loopback. The
// sections version, gateway, sip, media and console are added to a configuration
// that lacks them. In one that has its own, $LISTEN stands for the SIP endpoints.
func New(tb testing.TB, configuration string, hosts ...netip.Addr) *Gateway {
	tb.Helper()
	if len(hosts) == 0 {
		hosts = []netip.Addr{IPv4}
	}
	g := &Gateway{Dir: tb.TempDir(), Capture: &Capture{tb: tb}, tb: tb, hosts: hosts, port: reservePorts(tb), program: []string{binaryPath}}
	g.StateDir = filepath.Join(g.Dir, "state")
	g.console = &http.Client{Transport: new(http.Transport), Timeout: handheld.Patience}
	g.Configure(configuration)
	tb.Cleanup(g.finish)
	return g
}

// Configure replaces the file, completed as New does.
func (g *Gateway) Configure(configuration string) {
	g.tb.Helper()
	check(g.tb, os.WriteFile(filepath.Join(g.Dir, "gateway.yaml"), []byte(g.complete(configuration)), 0o600))
}

// Start is New and Run.
func Start(tb testing.TB, configuration string, hosts ...netip.Addr) *Gateway {
	tb.Helper()
	g := New(tb, configuration, hosts...)
	g.Run()
	return g
}

func (g *Gateway) complete(configuration string) string {
	for _, section := range [][2]string{
		{"version", "1"},
		{"gateway", "{name: medic, domain: " + handheld.Domain + "}"},
		{"sip", "{listen: $LISTEN}"},
		{"media", "{ports: any}"},
		{"console", fmt.Sprintf(`{listen: "%s", token: %s}`, g.consoleAddress(), token)},
	} {
		if !strings.Contains("\n"+configuration, "\n"+section[0]+":") {
			configuration += "\n" + section[0] + ": " + section[1]
		}
	}
	var endpoints []string
	for _, host := range g.hosts {
		endpoints = append(endpoints, fmt.Sprintf(`"udp://%v", "tcp://%[1]v"`, g.SIP(host)))
	}
	return strings.ReplaceAll(configuration, "$LISTEN", "["+strings.Join(endpoints, ", ")+"]")
}

// SIP is where the gateway listens on host.
func (g *Gateway) SIP(host netip.Addr) netip.AddrPort { return netip.AddrPortFrom(host, g.port) }

func (g *Gateway) consoleAddress() netip.AddrPort { return netip.AddrPortFrom(g.hosts[0], g.port+1) }

func (g *Gateway) process() *process { return g.lives[len(g.lives)-1] }

// Launch starts the process, and waits for nothing.
func (g *Gateway) Launch() {
	g.tb.Helper()
	defer g.machine.enter()()
	command := slices.Concat(g.program, []string{"run", "--config", "gateway.yaml", "--state-dir", g.StateDir})
	p := start(g.tb, g.Dir, []string{"GORACE=halt_on_error=1 atexit_sleep_ms=0"}, command[0], command[1:]...)
	g.lives, g.running = append(g.lives, p), true
	g.tb.Cleanup(func() {
		if g.running {
			g.logStatus()
			g.Kill()
		}
	})
}

// Run starts the process, and waits until it is healthy.
func (g *Gateway) Run() {
	g.tb.Helper()
	g.Launch()
	Eventually(g.tb, "/healthz", func() bool {
		if g.process().exited() {
			g.tb.Fatal("edged did not start")
		}
		_, err := g.request(http.MethodGet, "/healthz")
		return err == nil
	})
}

// Kill is kill -9. It fails the test if edged had already ended.
func (g *Gateway) Kill() {
	g.tb.Helper()
	if p := g.process(); p.exited() {
		g.tb.Errorf("edged ended by itself: %v", p.err)
	}
	g.running = false
	g.process().kill()
	g.console.CloseIdleConnections()
}

// Stop sends SIGTERM, after which edged must exit with status 0.
func (g *Gateway) Stop() {
	g.tb.Helper()
	g.running = false
	check(g.tb, g.process().command.Process.Signal(syscall.SIGTERM))
	if err := g.process().wait(); err != nil {
		g.tb.Fatalf("edged after SIGTERM: %v", err)
	}
	g.console.CloseIdleConnections()
}

// FillDisk makes every write to a file fail, even for root, until free is called.
func (g *Gateway) FillDisk() (free func()) {
	g.tb.Helper()
	pid := g.process().command.Process.Pid
	var usual unix.Rlimit
	check(g.tb, unix.Prlimit(pid, unix.RLIMIT_FSIZE, nil, &usual))
	check(g.tb, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Max: usual.Max}, nil))
	return func() { check(g.tb, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &usual, nil)) }
}

// Sockets counts the process's UDP sockets. It asks about each descriptor, since
// the kernel's table skips lines while other programs close theirs.
func (g *Gateway) Sockets() (count int) {
	g.tb.Helper()
	files, err := filepath.Glob(g.process().procPath("fd/*"))
	check(g.tb, err)
	protocol := make([]byte, 32)
	for _, file := range files {
		// This fails for what is no socket, or has been closed since.
		if n, err := unix.Getxattr(file, "system.sockprotoname", protocol); err == nil && strings.HasPrefix(string(protocol[:n]), "UDP") {
			count++
		}
	}
	return count
}

func (g *Gateway) logStatus() {
	if g.tb.Failed() {
		status, err := g.request(http.MethodGet, "/api/v1/status")
		g.tb.Logf("the last status (error: %v): %s", err, strings.Join(strings.Fields(string(status)), " "))
	}
}

func (g *Gateway) finish() {
	g.Capture.validate()
	if g.tb.Failed() {
		for i, p := range g.lives {
			g.tb.Logf("edged's log, run %d:\n%s", i+1, ending(p))
		}
		g.tb.Logf("the signalling:\n%s", ending(g.Capture))
	}
}

// ending keeps the log of a long run from burying the failure.
func ending(log fmt.Stringer) string {
	const most = 400
	lines := strings.SplitAfter(log.String(), "\n")
	if len(lines) <= most {
		return strings.Join(lines, "")
	}
	return fmt.Sprintf("(%d earlier lines)\n%s", len(lines)-most, strings.Join(lines[len(lines)-most:], ""))
}

func (g *Gateway) request(method, path string) ([]byte, error) {
	request, err := http.NewRequest(method, fmt.Sprint("http://", g.consoleAddress(), path), nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := g.console.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if response.StatusCode >= http.StatusMultipleChoices {
		return nil, fmt.Errorf("%s %s: %s: %s", method, path, response.Status, body)
	}
	return body, err
}

// TryStatus is Status for any goroutine, and for a gateway that may be dead.
func (g *Gateway) TryStatus() (snapshot report.Snapshot, err error) {
	body, err := g.request(http.MethodGet, "/api/v1/status")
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

// Press holds a button down.
func (g *Gateway) Press(button string) {
	g.tb.Helper()
	_, err := g.request(http.MethodPost, "/api/v1/buttons/"+button+"/press")
	check(g.tb, err)
}

// Release lets a button go.
func (g *Gateway) Release(button string) {
	g.tb.Helper()
	_, err := g.request(http.MethodPost, "/api/v1/buttons/"+button+"/release")
	check(g.tb, err)
}

// Journal is what edged journal prints.
func (g *Gateway) Journal() (events []report.Event) {
	g.tb.Helper()
	check(g.tb, json.Unmarshal(run(g.tb, binaryPath, "journal", "--state-dir", g.StateDir, "--json"), &events))
	return events
}

// Handheld makes a handheld that has not registered. Its password and server have defaults.
func (g *Gateway) Handheld(o handheld.Options) *handheld.Handheld {
	g.tb.Helper()
	o.Password, o.Server, o.Tap = cmp.Or(o.Password, Password(o.User)), cmp.Or(o.Server, g.SIP(g.hosts[0])), g.Capture.add
	if !o.Host.IsValid() {
		defer g.machine.enter()()
	}
	return handheld.New(g.tb, o)
}

// Register makes a handheld and registers it.
func (g *Gateway) Register(o handheld.Options) *handheld.Handheld {
	g.tb.Helper()
	h := g.Handheld(o)
	h.Register()
	return h
}
