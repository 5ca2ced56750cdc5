package rig

import (
	"fmt"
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
		_, err := g.tryGet("/healthz")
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

// Reload writes the configuration as New does, and sends SIGHUP.
func (g *Gateway) Reload(configuration string) {
	g.tb.Helper()
	g.Configure(configuration)
	check(g.tb, g.process().command.Process.Signal(syscall.SIGHUP))
}

// Log is what the running process has printed.
func (g *Gateway) Log() string { return g.process().String() }

// FillDisk makes every write to a file fail, even for root, until free is called.
func (g *Gateway) FillDisk() (free func()) {
	g.tb.Helper()
	pid := g.process().command.Process.Pid
	var usual unix.Rlimit
	check(g.tb, unix.Prlimit(pid, unix.RLIMIT_FSIZE, nil, &usual))
	check(g.tb, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Max: usual.Max}, nil))
	return func() { check(g.tb, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &usual, nil)) }
}

func (g *Gateway) logStatus() {
	if g.tb.Failed() {
		status, err := g.tryGet("/api/v1/status")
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
