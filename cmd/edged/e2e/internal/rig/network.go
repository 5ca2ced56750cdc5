package rig

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

// Network is a small internet: a bridge, with machines on it or behind carriers.
// It needs MainIsolated.
type Network struct {
	core *Machine
	// count numbers the public addresses and the bridge's ports.
	count byte
}

// NewNetwork makes an empty one.
func NewNetwork(tb testing.TB) *Network {
	tb.Helper()
	n := &Network{core: newMachine(tb)}
	n.core.ip("link add internet up type bridge")
	return n
}

func (n *Network) nextAddress() netip.Addr {
	n.count++
	return netip.AddrFrom4([4]byte{198, 51, 100, n.count})
}

// Public adds a machine with a public address.
func (n *Network) Public() *Machine {
	n.core.tb.Helper()
	m := newMachine(n.core.tb)
	m.Address = n.nextAddress()
	n.core.ip("link add port%d up master internet type veth peer name wan netns %s", n.count, m.path())
	m.ip("address add %v/24 dev wan; link set wan up", m.Address)
	return m
}

// Mobile is a machine behind a carrier's NAT, which picks ports at random and
// lets in only answers.
type Mobile struct {
	*Machine
	network *Network
	carrier *Machine
	// port is the carrier's on the bridge.
	port string
}

const carrierRules = `table ip carrier {
	counter crossed {}
	chain out { type nat hook postrouting priority srcnat; oifname "wan" masquerade fully-random; }
	chain in { type filter hook input priority 0; policy drop; }
	chain faults { type filter hook forward priority 0; }
	chain tally { type filter hook forward priority -1; counter name crossed; }
}`

// Mobile adds one.
func (n *Network) Mobile() *Mobile {
	n.core.tb.Helper()
	m := &Mobile{Machine: newMachine(n.core.tb), network: n, carrier: n.Public()}
	m.Address, m.port = netip.AddrFrom4([4]byte{100, 64, n.count, 2}), fmt.Sprint("port", n.count)
	m.carrier.ip("link add radio up type veth peer name uplink netns %s; address add 100.64.0.1/16 dev radio", m.path())
	m.carrier.sysctl("ipv4/ip_forward", 1)
	m.carrier.nft(carrierRules)
	m.connect()
	return m
}

func (m *Mobile) connect() {
	m.tb.Helper()
	m.ip("address flush dev uplink; address add %v/16 dev uplink; link set uplink up; route replace default via 100.64.0.1", m.Address)
}

// Lose has the carrier silently drop that share of the packets in each direction.
func (m *Mobile) Lose(percent int) {
	m.tb.Helper()
	m.carrier.nft("add rule ip carrier faults numgen random mod 100 < %d drop", percent)
}

// Cut drops everything.
func (m *Mobile) Cut() {
	m.tb.Helper()
	m.carrier.nft("add rule ip carrier faults drop")
}

// Restore ends Cut and Lose.
func (m *Mobile) Restore() {
	m.tb.Helper()
	m.carrier.nft("flush chain ip carrier faults")
}

// Renumber changes the machine's own address, and the public one that it hides behind.
func (m *Mobile) Renumber() {
	m.tb.Helper()
	m.Address, m.carrier.Address = m.Address.Next(), m.network.nextAddress()
	m.carrier.ip("address flush dev wan; address add %v/24 dev wan", m.carrier.Address)
	m.connect()
}

// ForgetAfter has the NAT drop a binding that has been idle for so many seconds.
func (m *Mobile) ForgetAfter(seconds int) {
	m.tb.Helper()
	m.carrier.sysctl("netfilter/nf_conntrack_udp_timeout", seconds)
	m.carrier.sysctl("netfilter/nf_conntrack_udp_timeout_stream", seconds)
}

var counterBytes = regexp.MustCompile(`bytes (\d+)`)

// Bytes is the size of all the IP packets that have reached the carrier, both ways.
func (m *Mobile) Bytes() int {
	m.tb.Helper()
	count, err := strconv.Atoi(counterBytes.FindStringSubmatch(m.carrier.nft("list counter ip carrier crossed"))[1])
	check(m.tb, err)
	return count
}

// Delay holds each packet up for oneWay, in both directions. It uses wirefilter,
// since a kernel may lack netem.
func (m *Mobile) Delay(oneWay time.Duration) {
	m.tb.Helper()
	core := m.network.core
	near, far := m.port+"a", m.port+"b"
	core.ip("tuntap add %[1]s mode tap; tuntap add %[2]s mode tap; link add %[3]sw up type bridge;"+
		"link set %[3]s master %[3]sw; link set %[1]s up master %[3]sw; link set %[2]s up master internet", near, far, m.port)
	dir, err := os.MkdirTemp("", "vde") // a test's own is too long for a socket's name
	check(m.tb, err)
	m.tb.Cleanup(func() { os.RemoveAll(dir) })
	hub := filepath.Join(dir, "hub")
	defer core.enter()()
	// Both end when their input does.
	start(m.tb, dir, nil, "sh", "-c", `sleep infinity | vde_switch --hub --tap "$0" --sock "$1"`, near, hub)
	Eventually(m.tb, "vde_switch", func() bool {
		_, err := os.Stat(filepath.Join(hub, "ctl"))
		return err == nil
	})
	start(m.tb, dir, nil, "sh", "-c", `sleep infinity | wirefilter -v "$0" -d "$1"`, hub+":tap://"+far, fmt.Sprint(oneWay.Milliseconds()))
	Eventually(m.tb, "wirefilter", func() bool { return strings.Contains(core.feed("", "ip", "link", "show", far), "LOWER_UP") })
}
