package board

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"edged/hal"
)

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// chip stands in for a CM108, and reads the reports that any process writes to it.
type chip struct {
	*testing.T
	reports *os.File
	wiring  cm108Key
}

func newChip(t *testing.T) chip {
	c := chip{T: t, wiring: cm108Key{filepath.Join(t.TempDir(), "hidraw"), 3}}
	succeed(t, syscall.Mkfifo(c.wiring.Path, 0o600))
	var err error
	c.reports, err = os.OpenFile(c.wiring.Path, os.O_RDWR, 0)
	succeed(t, err)
	t.Cleanup(func() { c.reports.Close() })
	return c
}

func (c chip) await(on bool) {
	c.Helper()
	succeed(c.T, c.reports.SetReadDeadline(time.Now().Add(30*time.Second)))
	for report := make([]byte, 5); ; {
		if _, err := io.ReadFull(c.reports, report); err != nil {
			c.Fatalf("the key did not become %v: %v", on, err)
		}
		if report[2] != 0 == on {
			return
		}
	}
}

func (c chip) guardedKey() *guardedKey {
	var h Hardware
	c.Cleanup(func() { succeed(c.T, h.Close()) })
	return h.guard(c.wiring)
}

func TestKeyGoesOffWhenItsOwnerIsKilledOrFrozen(t *testing.T) {
	const variable = "EDGED_TEST_KEY"
	if path := os.Getenv(variable); path != "" {
		key := new(Hardware).guard(cm108Key{path, 3})
		for {
			succeed(t, key.Set(true))
			time.Sleep(hal.KeyLease / 10)
		}
	}
	t.Parallel()
	c := newChip(t)
	owner := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=2m")
	owner.Env, owner.SysProcAttr = append(os.Environ(), variable+"="+c.wiring.Path), &syscall.SysProcAttr{Setpgid: true}
	succeed(t, owner.Start())
	t.Cleanup(func() { _ = owner.Wait() })
	c.await(true)
	for _, signal := range []syscall.Signal{syscall.SIGSTOP, syscall.SIGCONT, syscall.SIGKILL} {
		succeed(t, syscall.Kill(-owner.Process.Pid, signal))
		c.await(signal == syscall.SIGCONT)
	}
}

func TestGuardianThatDiesOrHangsIsCoveredFor(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP} {
		c := newChip(t)
		key := c.guardedKey()
		succeed(t, key.Set(true))
		c.await(true)
		first := key.guardian
		succeed(t, first.process.Signal(signal))
		for key.guardian == first { // a signal takes a moment
			succeed(t, key.Set(true))
		}
		c.await(false)
		c.await(true)
		<-first.ended

		succeed(t, key.guardian.process.Signal(signal))
		succeed(t, key.Close())
		if c.await(false); key.Set(true) == nil {
			t.Error("a closed key was turned on")
		}
	}
}

func TestGuardianOutlastsAStopSignalAndEndsWithItsOrders(t *testing.T) {
	t.Parallel()
	c := newChip(t)
	key := c.guardedKey()
	succeed(t, key.Set(false))
	g := key.guardian
	g.patience = time.Minute
	succeed(t, g.process.Signal(syscall.SIGTERM))
	if _, err := g.order(true); err != nil {
		t.Fatal(err)
	}
	c.await(true)
	g.end()
	<-g.ended
	c.await(false)
}

func TestEveryKindOfKeyReachesItsGuardianAndItsFaultComesBack(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for wiring, want := range map[string]string{
		"{chip: absent, line: KEY}":     "GPIO line KEY of absent",
		"{cm108: " + dir + "/hidraw}":   "CM108: open " + dir + "/hidraw",
		"{serial: " + dir + "/ttyUSB0}": "serial port " + dir + "/ttyUSB0",
	} {
		p, err := parse("b.yaml", []byte("version: 1\nradios: {vhf: {sound: {device: a}, key: "+wiring+"}}"))
		succeed(t, err)
		var h Hardware
		succeed(t, h.openRadios(p, map[string]Files{"vhf": {}}))
		if err := h.Radios["vhf"].Key.(*guardedKey).Set(true); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
		succeed(t, h.Close())
	}
}

func TestUnkeyClearsEveryKeyThatItCanAndOpensNoSerialPort(t *testing.T) {
	c, dir := newChip(t), t.TempDir()
	p, err := parse("b.yaml", fmt.Appendf(nil, `version: 1
radios:
  air: {sound: {device: a}, key: {cm108: %[1]s/absent}}
  uhf: {sound: {device: b}, key: {serial: %[1]s/tty}}
  vhf: {sound: {device: c}, key: {cm108: %[2]s}}
`, dir, c.wiring.Path))
	succeed(t, err)
	if err := fmt.Sprint(p.Unkey()); !strings.HasPrefix(err, "the key of air: ") || strings.Contains(err, "uhf") {
		t.Errorf("got %v", err)
	}
	c.await(false)
}
