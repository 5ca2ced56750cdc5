package rig

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/hal"
	"edged/hal/wav"
)

// Baresip is a plain SIP phone, which answers by itself.
type Baresip struct {
	gateway *Gateway
	dir     string
	process *process
	control net.Conn
	rate    int
}

// Baresip registers a phone with one codec, such as PCMU/8000/1. In each call its
// microphone says speech over and over, with pauses.
func (g *Gateway) Baresip(user, codec string, speech Speech) *Baresip {
	g.tb.Helper()
	return g.baresip(IPv4, user, codec, speech, fmt.Sprintf(`outbound="sip:%v"`, g.SIP(IPv4)), "")
}

// Baresip is a gateway's Baresip on this machine, for a gateway on another.
func (m *Machine) Baresip(g *Gateway, user, codec string, speech Speech) *Baresip {
	m.tb.Helper()
	defer m.enter()()
	return g.baresip(m.Address, user, codec, speech, fmt.Sprintf(`outbound="sip:%v"`, g.machine.SIP()), "")
}

// baresip adds parameters to the account, and lines to the configuration.
func (g *Gateway) baresip(host netip.Addr, user, codec string, speech Speech, parameters, lines string) *Baresip {
	tb := g.tb
	tb.Helper()
	port, name := reservePorts(tb), strings.Split(codec, "/")
	b := &Baresip{gateway: g, dir: tb.TempDir()}
	_, err := fmt.Sscan(name[1], &b.rate)
	check(tb, err)
	check(tb, wav.WriteFile(filepath.Join(b.dir, "once.wav"), slices.Concat(make(Speech, hal.SampleRate/2), speech)))
	run(tb, "sox", filepath.Join(b.dir, "once.wav"), "-r", name[1], filepath.Join(b.dir, "said.wav"), "repeat", "20")
	for file, text := range map[string]string{
		"accounts": fmt.Sprintf("<sip:%s@%s>;auth_pass=%s;%s;regint=600;answermode=auto;audio_codecs=%s\n",
			user, handheld.Domain, Password(user), parameters, codec),
		"config": fmt.Sprintf(`sip_listen %v:%d
net_interface %v
dns_server 127.0.0.1:%d
ctrl_tcp_listen 127.0.0.1:%d
audio_source aufile,said.wav
audio_player aubridge,nowhere
audio_alert aubridge,alert
jitter_buffer_delay 2-50
opus_stereo no
opus_sprop_stereo no
snd_path .
module_path /usr/lib/baresip/modules
module g711.so
module g722.so
module opus.so
module aufile.so
module aubridge.so
module sndfile.so
%smodule_tmp account.so
module_app menu.so
module_app ctrl_tcp.so
`, host, port, host, port+4, port+3, lines),
	} {
		check(tb, os.WriteFile(filepath.Join(b.dir, file), []byte(text), 0o600))
	}
	b.process = start(tb, b.dir, []string{"HOME=" + b.dir}, "baresip", "-4", "-f", b.dir)
	tb.Cleanup(func() {
		if tb.Failed() {
			tb.Logf("baresip as %s:\n%v", user, b.process)
		}
	})
	Eventually(tb, "baresip to listen", func() bool { return b.process.listens("tcp", port+3) })
	b.control, err = net.Dial("tcp", fmt.Sprint("127.0.0.1:", port+3))
	check(tb, err)
	tb.Cleanup(func() { b.control.Close() })
	go func() { _, _ = io.Copy(io.Discard, b.control) }()
	return b
}

// Dial returns once the phone has the answer, before which it sends no digit.
func (b *Baresip) Dial(number string) {
	b.gateway.tb.Helper()
	earlier := b.calls()
	b.Do("dial", number)
	b.awaitCall(earlier + 1)
}

// AwaitRing waits until the phone's first call, which it answers, is set up.
func (b *Baresip) AwaitRing() {
	b.gateway.tb.Helper()
	b.awaitCall(1)
}

func (b *Baresip) calls() int { return strings.Count(b.process.String(), "Call established") }

func (b *Baresip) awaitCall(number int) {
	b.gateway.tb.Helper()
	Eventually(b.gateway.tb, "baresip to be in its call", func() bool { return b.calls() >= number })
}

// Do gives a command, such as sndcode or hangup.
func (b *Baresip) Do(command, parameter string) {
	b.gateway.tb.Helper()
	text, err := json.Marshal(map[string]string{"command": command, "params": parameter})
	check(b.gateway.tb, err)
	_, err = fmt.Fprintf(b.control, "%d:%s,", len(text), text)
	check(b.gateway.tb, err)
}

// Heard is what the phone has decoded so far in its one call. The file's header
// is not yet complete.
func (b *Baresip) Heard() (heard Speech) {
	const headerSize = 44
	files, _ := filepath.Glob(filepath.Join(b.dir, "dump-*-dec.wav"))
	data, _ := os.ReadFile(cmp.Or(files...)) // absent until the call has sound
	if len(data) <= headerSize {
		return nil
	}
	raw, converted := filepath.Join(b.dir, "heard.raw"), filepath.Join(b.dir, "heard.wav")
	check(b.gateway.tb, os.WriteFile(raw, data[headerSize:], 0o600))
	run(b.gateway.tb, "sox", "-t", "s16", "-r", fmt.Sprint(b.rate), "-c", fmt.Sprint(binary.LittleEndian.Uint16(data[22:])), raw, converted)
	heard, err := wav.ReadFile(converted)
	check(b.gateway.tb, err)
	return heard
}

// Logged waits for the phone to print text.
func (b *Baresip) Logged(text string) {
	b.gateway.tb.Helper()
	Eventually(b.gateway.tb, "baresip to log "+text, func() bool { return strings.Contains(b.process.String(), text) })
}
