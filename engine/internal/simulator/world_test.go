package simulator

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/internal/signalling"
	"edged/engine/settings"
)

const (
	sipPort = 5060
	// maxInASecond is more datagrams than any sound world sends.
	maxInASecond = 20_000
)

// world is a network of hosts. Nothing takes time unless a path is given a delay.
type world struct {
	t      testing.TB
	clock  clock.Clock
	random *rand.Rand
	hosts  []*host
	// addresses counts those that were given out.
	addresses int
	// sent counts the datagrams of the present second.
	sent   int
	second time.Duration
	// fate says after which delays a datagram arrives: none if it is lost.
	fate func(d *datagram) []time.Duration
	// observe hears of each datagram that is sent.
	observe func(d *datagram, lost bool)
	log     func(format string, args ...any)
}

type kind uint8

const (
	sipKind kind = iota
	floorKind
	voiceKind
)

type datagram struct {
	kind         kind
	sender, dest *host // dest is nil if nobody has the address
	from, to     netip.AddrPort
	payload      []byte
	// A voice packet is its talker and its SSRC. A punch has no talker.
	talker string
	ssrc   uint32
}

// host is one machine, with a clock of its own so that a crash can drop its timers.
type host struct {
	w       *world
	name    string
	address netip.Addr
	clock   *clock.Clock
	bootAt  time.Duration
	// sockets take what arrives, by port.
	sockets  map[uint16]func(*datagram)
	nextPort uint16
	settle   func()
	// beside is the host of the gateway whose own cab this is.
	beside    *host
	isGateway bool
	// nat, if set, stands between the host and every gateway.
	nat *translator
}

func newWorld(t testing.TB, seed uint64) *world {
	return &world{
		t: t, random: rand.New(rand.NewPCG(seed, 0)),
		fate:    func(*datagram) []time.Duration { return []time.Duration{0} },
		observe: func(*datagram, bool) {}, log: func(string, ...any) {},
	}
}

func (w *world) newAddress() netip.Addr {
	w.addresses++
	return netip.AddrFrom4([4]byte{198, 18, byte(w.addresses >> 8), byte(w.addresses)})
}

func (w *world) addHost(name string) *host {
	h := &host{w: w, name: name, address: w.newAddress(), nextPort: 20000}
	h.powerOff()
	w.hosts = append(w.hosts, h)
	return h
}

func (w *world) seed() (seed [32]byte) {
	for i := range seed {
		seed[i] = byte(w.random.Uint32())
	}
	return seed
}

// powerOff loses everything but the host's address.
func (h *host) powerOff() {
	h.clock, h.bootAt, h.sockets, h.settle = new(clock.Clock), h.w.clock.Now(), map[uint16]func(*datagram){}, func() {}
}

// do runs one event on the host, as its loop would.
func (h *host) do(event func()) {
	h.clock.Advance(h.w.clock.Now() - h.bootAt)
	event()
	h.clock.Drain(h.settle)
}

// leap puts the host's clock ahead, so that its timers all fire with no answer in between.
func (h *host) leap(d time.Duration) {
	h.bootAt -= d
	h.do(func() {})
}

func (h *host) at(port uint16) netip.AddrPort { return netip.AddrPortFrom(h.address, port) }

func (h *host) send(d datagram) {
	w := h.w
	if now := w.clock.Now().Truncate(time.Second); now != w.second {
		w.second, w.sent = now, 0
	}
	if w.sent++; w.sent > maxInASecond {
		w.t.Fatalf("a storm of messages: %s > %s", h.name, describe(&d))
	}
	d.sender = h
	d.dest = find(w.hosts, func(other *host) bool { return other.isAt(d.to.Addr(), h) })
	if h.nat != nil && d.dest != nil && d.dest.isGateway && d.dest != h {
		d.from = h.nat.out(d.from.Port(), d.to)
	}
	var delays []time.Duration
	switch {
	case d.dest == nil:
	case d.dest == h || d.dest.beside == h || h.beside == d.dest:
		delays = []time.Duration{0}
	default:
		delays = w.fate(&d)
	}
	w.observe(&d, len(delays) == 0)
	for _, delay := range delays {
		w.deliver(&d, delay)
	}
}

func (w *world) deliver(d *datagram, delay time.Duration) {
	w.clock.Start(new(clock.Timer), delay, func() {
		port := d.to.Port()
		if d.dest.nat != nil && d.to.Addr() != d.dest.address {
			port = d.dest.nat.in(port, d.from)
		}
		if receive := d.dest.sockets[port]; receive != nil && d.dest.isAt(d.to.Addr(), d.sender) {
			d.dest.do(func() { receive(d) })
		}
	})
}

// run lets time pass, and everything happen that is due.
func (w *world) run(d time.Duration) {
	end := w.clock.Now() + d
	for steps := 0; ; steps++ {
		if steps > 2_000_000 {
			w.t.Fatal("the world does not come to rest")
		}
		next, pending := w.clock.Next()
		var first *host
		for _, h := range w.hosts {
			if due, ok := h.clock.Next(); ok && (!pending || due+h.bootAt < next) {
				next, pending, first = due+h.bootAt, true, h
			}
		}
		if !pending || next > end {
			w.clock.Advance(end)
			return
		}
		if first == nil {
			w.clock.Advance(next)
			continue
		}
		w.clock.Advance(next)
		first.do(func() {})
	}
}

// Send makes a host a signalling.Transport.
func (h *host) Send(flow signal.Flow, m *signalling.Message) {
	h.send(datagram{kind: sipKind, from: h.at(sipPort), to: flow.Remote, payload: m.Bytes()})
}

func (h *host) Resolve(flow signal.Flow) (netip.AddrPort, bool) {
	return h.at(sipPort), flow.Transport != settings.UDP
}

func (h *host) Disconnect(signal.Flow) {}

func (h *host) isAt(address netip.Addr, seenFrom *host) bool {
	if h.nat != nil && seenFrom.isGateway && seenFrom != h {
		return address == h.nat.public
	}
	return address == h.address
}

// translator is a NAT that changes every port, and lets in only those whom a
// port has sent to.
type translator struct {
	public   netip.Addr
	bindings []binding
}

type binding struct {
	port   uint16
	remote netip.AddrPort
}

const firstTranslatedPort = 40000

func (n *translator) out(port uint16, to netip.AddrPort) netip.AddrPort {
	if !slices.Contains(n.bindings, binding{port, to}) {
		n.bindings = append(n.bindings, binding{port, to})
	}
	return netip.AddrPortFrom(n.public, firstTranslatedPort+uint16(slices.Index(n.bindings, binding{port, to})))
}

// forget drops the bindings of SIP, or else those of voice.
func (n *translator) forget(sip bool) {
	for i, b := range n.bindings {
		if sip && b.port == sipPort || !sip && b.port != sipPort && b.port%4 == 0 {
			n.bindings[i] = binding{}
		}
	}
}

func (n *translator) in(port uint16, from netip.AddrPort) uint16 {
	if i := int(port) - firstTranslatedPort; i >= 0 && i < len(n.bindings) && n.bindings[i].remote == from {
		return n.bindings[i].port
	}
	return 0
}

func (h *host) flowTo(other *host) signal.Flow {
	flow := signal.Flow{Transport: settings.UDP, Local: h.at(sipPort), Remote: other.at(sipPort)}
	if h.beside == other || other.beside == h {
		flow.Transport = signal.InProcess
	}
	return flow
}

func (h *host) serveSIP(stack *signalling.Stack) {
	h.sockets[sipPort] = func(d *datagram) {
		m, err := signalling.Parse(d.payload)
		if err != nil {
			h.w.t.Fatalf("%s sent %s what is not SIP: %v", d.sender.name, h.name, err)
		}
		flow := h.flowTo(d.sender)
		flow.Remote = d.from
		stack.Receive(flow, m)
	}
}

func nameList(ids []settings.ID) string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = id.Name()
	}
	return strings.Join(names, ",")
}

// labelled joins "key=value" for each value that is not empty.
func labelled(pairs ...string) string {
	var out strings.Builder
	for pair := range slices.Chunk(pairs, 2) {
		if pair[1] != "" {
			fmt.Fprintf(&out, " %s=%s", pair[0], pair[1])
		}
	}
	return out.String()
}
