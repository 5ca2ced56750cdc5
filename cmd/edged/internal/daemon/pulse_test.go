package daemon

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"net"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"edged/engine/report"
)

// fakeGateway is an unhealthy engine, which is also its own watchdog.
type fakeGateway struct {
	mu              sync.Mutex
	faults          []report.Fault
	hung, parked    bool
	feeds, disarmed int
	feedError       error
}

func (f *fakeGateway) with(action func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	action()
}

func (f *fakeGateway) Turning(ctx context.Context) (turning bool) {
	if f.with(func() { turning = !f.hung }); !turning {
		<-ctx.Done()
	}
	return turning
}

func (f *fakeGateway) RaiseFault(fault report.Fault) {
	f.ClearFault(fault.Code)
	f.with(func() { f.faults = append(f.faults, fault) })
}

func (f *fakeGateway) ClearFault(code report.FaultCode) {
	f.with(func() {
		f.faults = slices.DeleteFunc(f.faults, func(fault report.Fault) bool { return fault.Code == code })
	})
}

func (f *fakeGateway) Faults() (faults []report.Fault) {
	f.with(func() { faults = slices.Clone(f.faults) })
	return faults
}

func (f *fakeGateway) Healthy() bool { return false }
func (f *fakeGateway) Park()         { f.with(func() { f.parked = true }) }
func (f *fakeGateway) Unpark()       { f.with(func() { f.parked = false }) }

func (f *fakeGateway) Feed() (err error) {
	f.with(func() { f.feeds, err = f.feeds+1, f.feedError })
	return err
}

func (f *fakeGateway) Close() error {
	f.with(func() { f.disarmed++ })
	return nil
}

var quiet = slog.New(slog.DiscardHandler)

func TestWatchdogIsFedWhileTheLoopsTurnHoweverUnhealthy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := &fakeGateway{feedError: errors.New("no such device")}
		ctx, stop := context.WithCancel(t.Context())
		go (&pulse{gateway: g, watchdog: g, log: quiet}).run(ctx)
		expect := func(when string, feeds, faults int) {
			t.Helper()
			time.Sleep(10*beatEvery - time.Millisecond)
			g.with(func() {
				if g.feeds != feeds || len(g.faults) != faults || g.disarmed != 0 {
					t.Errorf("%s: %d feeds, %d disarmings, faults %v", when, g.feeds, g.disarmed, g.faults)
				}
			})
		}
		expect("with no device", 10, 1)
		g.with(func() { g.feedError = nil })
		expect("with one", 20, 0)
		g.with(func() { g.hung = true })
		expect("hung", 20, 0)
		stop()
		expect("told to stop while hung", 20, 0)
	})
}

func TestSystemdHearsReadyStatusWatchdogAndStopping(t *testing.T) {
	// The name is abstract, as a temporary folder's path may be too long for a socket.
	address := &net.UnixAddr{Net: "unixgram", Name: "@edged-test-" + strconv.Itoa(os.Getpid())}
	socket, err := net.ListenUnixgram("unixgram", address)
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	_ = socket.SetReadDeadline(time.Now().Add(time.Minute))
	await := func(want string) {
		t.Helper()
		for message := make([]byte, 1024); ; {
			n, err := socket.Read(message)
			if err != nil {
				t.Fatalf("no %q: %v", want, err)
			}
			if strings.Contains(string(message[:n]), want) {
				return
			}
		}
	}
	t.Setenv("NOTIFY_SOCKET", address.Name)
	t.Setenv("WATCHDOG_USEC", "900000")
	t.Setenv("WATCHDOG_PID", strconv.Itoa(os.Getpid()))
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	_, stop := run(t, file)
	await("READY=1\nSTATUS=ready")
	await("WATCHDOG=1")
	await("WATCHDOG=1")
	var stopping sync.WaitGroup
	stopping.Go(stop)
	await("STOPPING=1")
	stopping.Wait()
}

func TestStatusNamesTheFaults(t *testing.T) {
	p := pulse{gateway: &fakeGateway{faults: []report.Fault{{Code: "sound-card"}, {Code: "position"}}}}
	if got := p.status(); got != "not ready; faults: sound-card, position" {
		t.Error(got)
	}
}

func TestAnotherProcesssWatchdogIsNotOurs(t *testing.T) {
	for pid, want := range map[string]time.Duration{"": time.Second, strconv.Itoa(os.Getpid() + 1): 0} {
		environment := map[string]string{"WATCHDOG_USEC": "1000000", "WATCHDOG_PID": pid}
		if got := managerOf(func(name string) string { return environment[name] }).patience; got != want {
			t.Errorf("for %q: got %v", pid, got)
		}
	}
}

func TestMemoryLimitYieldsToTheEnvironment(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(math.MaxInt64))
	t.Setenv("GOMEMLIMIT", "off")
	if got := limitMemory(1 << 30); got != math.MaxInt64 {
		t.Errorf("with GOMEMLIMIT: %d", got)
	}
	t.Setenv("GOMEMLIMIT", "")
	if got := limitMemory(0); got < leastAutoLimit || got == math.MaxInt64 {
		t.Errorf("auto: %d", got)
	}
	if got := limitMemory(1 << 30); got != 1<<30 {
		t.Errorf("configured: %d", got)
	}
}
