package bench

import (
	"crypto/rand"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

// compiler is a command that builds a minimal relay, given -o and the source.
type compiler struct {
	command []string
	source  string
}

var (
	inC  = compiler{[]string{"gcc", "-O2", "-Wall", "-Werror"}, "baseline/relay.c"}
	inGo = compiler{[]string{"go", "build", "-buildvcs=false"}, "./baseline/gorelay"}
)

// startMinimalRelay returns the port whose packets go to each of listeners.
func startMinimalRelay(tb testing.TB, c compiler, listeners ...socket) (rig.Program, uint16) {
	tb.Helper()
	binary, port := filepath.Join(tb.TempDir(), "relay"), rig.FreePort(tb).Port()
	if output, err := exec.Command(c.command[0], slices.Concat(c.command[1:], []string{"-o", binary, c.source})...).CombinedOutput(); err != nil {
		tb.Fatalf("%s: %v\n%s", c.command[0], err, output)
	}
	args := []string{fmt.Sprint(port)}
	for _, listener := range listeners {
		args = append(args, fmt.Sprint(listener.port))
	}
	relay := rig.Launch(tb, "", binary, args...)
	relay.AwaitUDP(port)
	return relay, port
}

func newMedia(tb testing.TB) *handheld.Media {
	return handheld.NewMedia(tb, rig.IPv4, handheld.Format{}, func(handheld.Packet) {})
}

// aim has a talker send its voice to a port.
func aim(talker *handheld.Media, port uint16) *handheld.Media {
	talker.Connect(&handheld.Message{Headers: []string{"Content-Type: " + handheld.SDPType}, Body: voiceStream.moved(talker.Offer(false), port)})
	return talker
}

// rtpengine is Debian's, with no kernel module, and otherwise its defaults.
type rtpengine struct {
	rig.Program
	control socket
	port    uint16
}

func startRTPEngine(tb testing.TB) rtpengine {
	tb.Helper()
	at := rig.FreePort(tb)
	r := rtpengine{control: newSocket(tb), port: at.Port(), Program: rig.Launch(tb, tb.TempDir(), "rtpengine", "--config-file=none",
		"--foreground", "--log-stderr", "--log-level=3", "--table=-1", "--interface=127.0.0.1", fmt.Sprint("--listen-ng=", at),
		"--port-min=21000", "--port-max=22000")}
	r.AwaitUDP(r.port)
	return r
}

// ask sends a command of the "ng" protocol, and returns a reader of the answer's strings.
func (r rtpengine) ask(command string, fields map[string]string) func(key string) string {
	tb := r.control.tb
	tb.Helper()
	fields["command"], fields["call-id"] = command, "bench"
	text := rand.Text() + " d5:codecd6:acceptl3:anyee" // Debian's cannot encode AMR-WB, and need not
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		text += fmt.Sprintf("%d:%s%d:%s", len(key), key, len(fields[key]), fields[key])
	}
	r.control.send([]byte(text+"e"), r.port)
	answer := string(r.control.receive(make([]byte, 1<<16)))
	if !strings.Contains(answer, "6:result2:ok") {
		tb.Fatalf("rtpengine's answer to %s: %s", command, answer)
	}
	return func(key string) string {
		match := regexp.MustCompile(fmt.Sprintf(`(?s)%d:%s(\d+):(.*)`, len(key), key)).FindStringSubmatch(answer)
		length, _ := strconv.Atoi(match[1])
		return match[2][:length]
	}
}

// converse publishes one talker, and subscribes each listener to it.
func (r rtpengine) converse(tb testing.TB, listeners int) conversation {
	tb.Helper()
	c := conversation{talker: newMedia(tb), listeners: newSockets(tb, listeners)}
	voice, _, _ := strings.Cut(c.talker.Offer(false), string(floorStream))
	published := r.ask("publish", map[string]string{"from-tag": "talker", "sdp": voice + "a=sendonly\r\n"})
	aim(c.talker, voiceStream.portIn(tb, published("sdp")))
	for _, listener := range c.listeners {
		offer := r.ask("subscribe request", map[string]string{"from-tag": "talker"})
		r.ask("subscribe answer", map[string]string{
			"from-tag": "talker", "to-tag": offer("to-tag"), "sdp": voiceStream.moved(voice, listener.port) + "a=recvonly\r\n",
		})
	}
	return c
}

// startKamailio runs a stateful proxy that sends each new call to one port.
func startKamailio(tb testing.TB, port, member uint16) {
	tb.Helper()
	dir := tb.TempDir()
	must(tb, os.WriteFile(filepath.Join(dir, "kamailio.cfg"), fmt.Appendf(nil, `#!KAMAILIO
listen=udp:127.0.0.1:%d
disable_tcp=yes
auto_aliases=no
dns=no
rev_dns=no
loadmodule "tm.so"
loadmodule "pv.so"
request_route {
    $du = "sip:127.0.0.1:%d";
    t_relay();
}
`, port, member), 0o600))
	rig.Launch(tb, dir, "kamailio", "-DD", "-E", "-n", "1", "-f", "kamailio.cfg", "-Y", dir, "-w", dir).AwaitUDP(port)
}
