package e2e

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

// flood is a fixed amount of junk and unproved requests.
type flood struct {
	g   rig.Secure
	tls *tls.Config
	// voice is the port of a live call.
	voice                  netip.AddrPort
	small, large, streamed string
	halfWay                chan struct{}
}

func floodSocket(t *testing.T, network string, to netip.AddrPort) net.Conn {
	conn, err := net.Dial(network, to.String())
	if err != nil {
		t.Error(err)
		return nil
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(3 * handheld.Patience))
	return conn
}

// stall leaves connections in the middle of messages, both under and over the size
// that only a few may reach.
func (f *flood) stall(t *testing.T) {
	const connections = 600
	for i := range connections {
		secure := i%3 > 0
		conn := floodSocket(t, "tcp", map[bool]netip.AddrPort{false: f.g.SIP(rig.IPv4), true: f.g.TLS()}[secure])
		if conn == nil {
			return
		}
		if secure {
			conn = tls.Client(conn, f.tls)
		}
		size := map[bool]int{false: 11000, true: 60000}[i%5 == 0]
		_, _ = conn.Write([]byte("INVITE sip:a@b SIP/2.0\r\nContent-Length: 65000\r\n\r\n" + strings.Repeat("x", size))) // being cut off is expected
	}
}

// ignore draws large answers on connections that never read them.
func (f *flood) ignore(t *testing.T) {
	const connections, requests = 16, 150
	request := []byte(strings.Replace(f.streamed, "branch=", "branch="+strings.Repeat("x", 50000), 1))
	for range connections {
		if conn := floodSocket(t, "tcp", f.g.SIP(rig.IPv4)); conn != nil {
			for range requests {
				_, _ = conn.Write(request) // being cut off is expected
			}
		}
	}
}

func (f *flood) spray(t *testing.T) {
	const rounds, sockets = 400, 100
	var senders []net.Conn
	for i := range sockets {
		if conn := floodSocket(t, "udp", map[bool]netip.AddrPort{false: f.g.SIP(rig.IPv4), true: f.voice}[i == sockets-1]); conn != nil {
			senders = append(senders, conn)
		}
	}
	pace := time.NewTicker(5 * time.Millisecond)
	defer pace.Stop()
	for round := range rounds {
		if <-pace.C; round == rounds/2 {
			close(f.halfWay)
		}
		for i, conn := range senders {
			text := strings.Replace(map[bool]string{false: f.small, true: f.large}[i == 0], "branch=", fmt.Sprint("branch=", round, "-", i), 1)
			_, _ = conn.Write([]byte([]string{text, text, text[:round], "\xff\x00 junk"}[i%4]))
		}
	}
}

func TestAFloodCostsACallNothingAndTheEmergencyButtonWorks(t *testing.T) {
	const limit = 64 << 20
	configuration := crew("max_talk_time: never") + "  - {id: side, members: [medic, driver]}\ncab: {user: medic, group: side}\n" + shortHold
	g := rig.NewSecure(t, configuration)
	uncapped := g.CapMemory(limit)
	if uncapped != nil {
		t.Logf("the peak alone is checked, since no cgroup can be made here: %v", uncapped)
		g.Configure(configuration + "system: {memory_limit: 36MiB}\n")
	}
	g.Run()
	equal(t, "the process is capped", g.Capped(), uncapped == nil)
	rig.Eventually(t, "a soft limit below the cap", func() bool { return strings.Contains(g.Log(), "memory_limit_mib=36") })
	ann, bob := g.Register(g.OverTLS("ann", handheld.GCM)), g.Register(as("bob"))
	ann.Call(scene)
	bob.AwaitRequest("ACK")
	ann.Media.TakeFloor()
	stop := keepTalking(t, ann.Media)

	stranger := g.Handheld(as("driver"))
	f := &flood{g: g, tls: g.Client(t, ""), voice: ann.Media.Remote(), halfWay: make(chan struct{}), small: stranger.Draft(stranger.Invitation(scene))}
	large := stranger.Invitation(scene)
	large.Headers = append(large.Headers, strings.Repeat("a: b\r\n", 10000)+"a: b")
	f.large = stranger.Draft(large)
	connected := g.Handheld(handheld.Options{User: "driver", TCP: true})
	f.streamed = connected.Draft(connected.Registration())
	var flooding sync.WaitGroup
	defer flooding.Wait()
	flooding.Go(func() {
		f.ignore(t)
		f.stall(t)
		f.spray(t)
	})
	<-f.halfWay
	g.Press("emergency")
	g.Await("the emergency raised", func(s report.Snapshot) bool { return len(s.Groups[1].Alerts) == 1 })
	flooding.Wait()

	hears(t, bob.Media, stop())
	// The flood has spent the rate of the address that a newcomer shares with it.
	driver := g.Handheld(handheld.Options{User: "driver", Repeats: true})
	rig.Eventually(t, "a newcomer to be served", func() bool { return driver.Do(driver.Registration()).Status() == 200 })
	peak := g.PeakMemory()
	t.Logf("%d messages were dropped, and %d MiB were resident at most", g.Status().Counters.DroppedSIP, peak>>20)
	if peak > limit {
		t.Errorf("%d MiB were resident", peak>>20)
	}
}
