//go:build board

package boardtest

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// patience is for an emulated processor on a busy machine.
const patience = 45 * time.Second

// The PL061's lines, as board/qemu-virt.yaml has them.
const (
	pttLine, emergencyLine, cancelLine                   = 0, 1, 2
	readyLamp, talkingLamp, receivingLamp, emergencyLamp = 1 << 4, 1 << 5, 1 << 6, 1 << 7
	allLamps                                             = 0xf0
)

// guest is a running virtual machine. Its t is that of the step in hand.
type guest struct {
	t        *testing.T
	keyboard io.Writer
	ended    chan struct{}
	// qmp is QEMU's monitor, and qtest reaches into its devices.
	qmp, qtest *bufio.ReadWriter
	gpio       string
	commands   int

	mu      sync.Mutex
	console []byte
}

func (g *guest) must(err error) {
	g.t.Helper()
	if err != nil {
		g.t.Fatal(err)
	}
}

// boot starts what scripts/board-guest left in dir, with its clock in 1970.
func boot(t *testing.T, dir string) *guest {
	g := &guest{t: t, ended: make(chan struct{})}
	machine, err := os.ReadFile(filepath.Join(dir, "machine"))
	g.must(err)
	// These names are abstract, and so belong to the test's own network namespace.
	qmp, err := net.Listen("unix", "@qmp")
	g.must(err)
	qtest, err := net.Listen("unix", "@qtest")
	g.must(err)
	words := strings.Fields(string(machine) + ` -accel tcg -no-reboot -monitor none -serial stdio -rtc base=1970-01-01
		-kernel kernel -initrd initramfs -dtb dtb -global virtio-mmio.force-legacy=false -device virtio-keyboard-device
		-netdev tap,id=lan,ifname=lan,script=no,downscript=no -device virtio-net-device,netdev=lan
		-qmp unix:qmp,abstract=on -qtest unix:qtest,abstract=on -qtest-log none`)
	qemu := exec.CommandContext(t.Context(), words[0], append(words[1:], "-append", "console=ttyAMA0 quiet panic=-1")...)
	qemu.Dir, qemu.Stdout, qemu.Stderr = dir, g, g
	qemu.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	g.keyboard, err = qemu.StdinPipe()
	g.must(err)
	g.must(qemu.Start())
	go func() {
		_ = qemu.Wait()
		qmp.Close()
		qtest.Close()
		close(g.ended)
	}()
	t.Cleanup(func() {
		if <-g.ended; t.Failed() {
			t.Logf("the guest's console:\n%s", g.printed())
		}
	})
	g.qmp, g.qtest = g.accept(qmp), g.accept(qtest)
	g.monitor(`"qmp_capabilities"`)
	g.findGPIO()
	g.awaitPrinted(0, "the guest is up")
	return g
}

func (g *guest) accept(listener net.Listener) *bufio.ReadWriter {
	conn, err := listener.Accept()
	g.must(err)
	g.t.Cleanup(func() { conn.Close() })
	return bufio.NewReadWriter(bufio.NewReader(conn), bufio.NewWriter(conn))
}

func (g *guest) Write(text []byte) (int, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.console = append(g.console, strings.ReplaceAll(string(text), "\r", "")...)
	return len(text), nil
}

func (g *guest) printed() string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return string(g.console)
}

func (g *guest) await(what string, done func() bool) {
	g.t.Helper()
	for giveUp := time.After(patience); !done(); {
		select {
		case <-time.After(25 * time.Millisecond):
		case <-g.ended:
			if !done() {
				g.t.Fatalf("the guest ended during the wait for %s", what)
			}
		case <-giveUp:
			g.t.Fatalf("waited %v for %s", patience, what)
		}
	}
}

// insist presses until done. A guest that was held up may deny a press, as it should.
func (g *guest) insist(what string, set func(down bool), done func() bool) {
	g.t.Helper()
	set(true)
	pressed := time.Now()
	g.await(what, func() bool {
		if done() {
			return true
		}
		if time.Since(pressed) > patience/8 {
			g.t.Log("pressing again for", what)
			set(false)
			time.Sleep(time.Second)
			set(true)
			pressed = time.Now()
		}
		return false
	})
}

func (g *guest) awaitPrinted(from int, text string) {
	g.t.Helper()
	g.await(strconv.Quote(text), func() bool { return strings.Contains(g.printed()[from:], text) })
}

// sh types a shell command, requires that it succeeds, and returns its output.
func (g *guest) sh(command string) string {
	g.t.Helper()
	g.commands++
	mark := fmt.Sprintf("(command %d gave ", g.commands)
	_, _ = g.Write([]byte("$ " + command + "\n"))
	start := len(g.printed())
	_, err := fmt.Fprintf(g.keyboard, "{ %s; } </dev/null; echo \"%s$?)\"\n", command, mark)
	g.must(err)
	ending := regexp.MustCompile(`(?s)^(.*)` + regexp.QuoteMeta(mark) + `(\d+)\)`)
	g.await(command, func() bool { return ending.MatchString(g.printed()[start:]) })
	parts := ending.FindStringSubmatch(g.printed()[start:])
	if parts[2] != "0" {
		g.t.Fatalf("%s gave %s:\n%s", command, parts[2], parts[1])
	}
	return parts[1]
}

// exchange sends a line, and skips events up to the answer.
func (g *guest) exchange(with *bufio.ReadWriter, request string, answered func(string) bool) string {
	g.t.Helper()
	fmt.Fprintln(with, request)
	g.must(with.Flush())
	for {
		line, err := with.ReadString('\n')
		g.must(err)
		if strings.HasPrefix(line, `{"error"`) || strings.HasPrefix(line, "FAIL") {
			g.t.Fatalf("%s: %s", request, line)
		}
		if answered(line) {
			return line
		}
	}
}

func (g *guest) monitor(command string) string {
	return g.exchange(g.qmp, `{"execute": `+command+`}`, func(line string) bool { return strings.HasPrefix(line, `{"return"`) })
}

func (g *guest) probe(command string) string {
	answer := g.exchange(g.qtest, command, func(line string) bool { return strings.HasPrefix(line, "OK") })
	return strings.TrimSpace(strings.TrimPrefix(answer, "OK"))
}

func (g *guest) findGPIO() {
	var devices struct{ Return []struct{ Name, Type string } }
	g.must(json.Unmarshal([]byte(g.monitor(`"qom-list", "arguments": {"path": "/machine/unattached"}`)), &devices))
	for _, device := range devices.Return {
		if strings.Contains(device.Type, "pl061") {
			g.gpio = "/machine/unattached/" + device.Name
			return
		}
	}
	g.t.Fatal("the machine has no PL061")
}

func (g *guest) setLine(line int, closed bool) {
	g.probe(fmt.Sprintf("set_irq_in %s unnamed-gpio-in %d %d", g.gpio, line, map[bool]int{true: 1}[closed]))
}

func (g *guest) setKey(down bool) {
	g.monitor(fmt.Sprintf(`"input-send-event", "arguments": {"events": [{"type": "key", "data": {"down": %v, "key": {"type": "qcode", "data": "b"}}}]}`, down))
}

// awaitLamps waits until just these are lit.
func (g *guest) awaitLamps(lit uint64) {
	g.t.Helper()
	g.await(fmt.Sprintf("the lamps to be %#x", lit), func() bool { return g.lamps() == lit })
}

func (g *guest) lamps() uint64 {
	levels, err := strconv.ParseUint(g.probe("readl 0x090303fc"), 0, 64)
	g.must(err)
	return levels & allLamps
}
