package rig

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"edged/cmd/edged/e2e/internal/handheld"
)

const (
	binaryVariable = "EDGED_E2E_BINARY"
	ownNetwork     = "/proc/thread-self/ns/net"
)

// MainIsolated is Main for tests that make networks. It runs them in a network
// namespace that leads nowhere, and as its root if the user is not the real one.
func MainIsolated(m *testing.M) int {
	if binaryPath = os.Getenv(binaryVariable); binaryPath != "" {
		if output, err := exec.Command("ip", "link", "set", "lo", "up").CombinedOutput(); err != nil {
			fmt.Fprintf(os.Stderr, "ip: %v\n%s", err, output)
			return 1
		}
		return m.Run()
	}
	return withBinary(func() int {
		tests := exec.Command("/proc/self/exe", os.Args[1:]...)
		tests.Stdout, tests.Stderr = os.Stdout, os.Stderr
		tests.Env = append(os.Environ(), binaryVariable+"="+binaryPath, "PATH="+os.Getenv("PATH")+":/usr/sbin")
		tests.SysProcAttr = &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
		if os.Geteuid() != 0 {
			tests.SysProcAttr.Cloneflags |= unix.CLONE_NEWUSER
			tests.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
			tests.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
		}
		err := tests.Run()
		if err == nil {
			return 0
		}
		if !errors.As(err, new(*exec.ExitError)) {
			fmt.Fprintf(os.Stderr, "cannot make a network namespace: %v; run these tests as root, or allow user namespaces\n", err)
		}
		return 1
	})
}

// Machine is a network namespace. It has no name, so nothing outlives the test.
type Machine struct {
	// Address is its own on the link that leads away from it.
	Address netip.Addr

	tb        testing.TB
	namespace *os.File
}

func newMachine(tb testing.TB) *Machine {
	tb.Helper()
	m := &Machine{tb: tb}
	func() {
		defer borrowThread()()
		check(tb, unix.Unshare(unix.CLONE_NEWNET))
		var err error
		m.namespace, err = os.Open(ownNetwork)
		check(tb, err)
	}()
	tb.Cleanup(func() { m.namespace.Close() })
	m.ip("link set lo up")
	return m
}

// borrowThread keeps the goroutine on its thread, until restore has put that
// back in its own network.
func borrowThread() (restore func()) {
	runtime.LockOSThread()
	home, err := os.Open(ownNetwork)
	if err != nil {
		panic(err)
	}
	return func() {
		switchTo(home)
		home.Close()
		runtime.UnlockOSThread()
	}
}

func switchTo(namespace *os.File) {
	if err := unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET); err != nil {
		panic(err)
	}
}

// enter puts the sockets and programs that the goroutine opens on the machine,
// until leave. A nil machine is the tests' own.
func (m *Machine) enter() (leave func()) {
	if m == nil {
		return func() {}
	}
	leave = borrowThread()
	switchTo(m.namespace)
	return leave
}

// path names the machine to ip.
func (m *Machine) path() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), m.namespace.Fd()) }

// feed runs a tool that must succeed, with input.
func (m *Machine) feed(input, name string, args ...string) string {
	m.tb.Helper()
	defer m.enter()()
	command := exec.Command(name, args...)
	command.Stdin = strings.NewReader(input)
	output, err := command.CombinedOutput()
	if err != nil {
		m.tb.Fatalf("%s: %v\n%s\n%s", name, err, input, output)
	}
	return string(output)
}

// ip takes commands with semicolons between.
func (m *Machine) ip(format string, args ...any) {
	m.tb.Helper()
	m.feed(strings.ReplaceAll(fmt.Sprintf(format, args...), ";", "\n")+"\n", "ip", "-batch", "-")
}

func (m *Machine) nft(format string, args ...any) string {
	m.tb.Helper()
	return m.feed(fmt.Sprintf(format, args...)+"\n", "nft", "-f", "-")
}

func (m *Machine) sysctl(name string, value int) {
	m.tb.Helper()
	defer m.enter()()
	check(m.tb, os.WriteFile("/proc/sys/net/"+name, fmt.Append(nil, value), 0))
}

// SIP is where the machine's gateway or proxy listens.
func (m *Machine) SIP() netip.AddrPort { return netip.AddrPortFrom(m.Address, sipPort) }

const sipPort = 5060

// Gateway prepares one that listens as it does by default, on every address. Its
// handhelds are on the same machine.
func (m *Machine) Gateway(name, configuration string) *Gateway {
	m.tb.Helper()
	g := New(m.tb, "")
	g.machine, g.port = m, sipPort
	g.Configure(fmt.Sprintf("gateway: {name: %s, domain: %s}\nsip: {}\nmedia: {}\n%s", name, handheld.Domain, configuration))
	g.console.Transport = &http.Transport{DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
		defer m.enter()()
		return new(net.Dialer).DialContext(ctx, network, address)
	}}
	return g
}

// Register makes a handheld on the machine, and registers it at a gateway on another.
func (m *Machine) Register(g *Gateway, user string) *handheld.Handheld {
	m.tb.Helper()
	defer m.enter()()
	return g.Register(handheld.Options{User: user, Host: m.Address, Server: g.machine.SIP()})
}

// Kamailio runs a proxy with that configuration.
func (m *Machine) Kamailio(configuration string) {
	m.tb.Helper()
	dir := m.tb.TempDir()
	check(m.tb, os.WriteFile(dir+"/kamailio.cfg", []byte(configuration), 0o600))
	defer m.enter()()
	Launch(m.tb, dir, "kamailio", "-DD", "-E", "-n", "1", "-f", "kamailio.cfg", "-Y", dir, "-w", dir).AwaitUDP(sipPort)
}

// Unplug silently drops all UDP to and from one loopback address, until plug. It
// needs MainIsolated.
func Unplug(tb testing.TB, host netip.Addr) (plug func()) {
	tb.Helper()
	if os.Getenv(binaryVariable) == "" {
		tb.Fatal("the tests have no network of their own")
	}
	run(tb, "nft", fmt.Sprintf("table ip unplugged { chain in { type filter hook input priority 0; "+
		"ip saddr %v ip protocol udp drop; ip daddr %[1]v ip protocol udp drop; }; }", host))
	return func() { run(tb, "nft", "delete table ip unplugged") }
}
