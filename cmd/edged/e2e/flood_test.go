package e2e

import (
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
	"edged/engine/settings"
)

// flood sends the gateway a fixed amount of junk and unproved requests, and
// leaves connections stalled in large messages. It closes halfWay on its way.
func flood(t *testing.T, g *rig.Gateway, draft string, halfWay chan<- struct{}) {
	const rounds, sockets, stalled = 400, 100, 600
	dial := func(network string) net.Conn {
		conn, err := net.Dial(network, g.SIP(rig.IPv4).String())
		if err != nil {
			t.Error(err)
			return nil
		}
		t.Cleanup(func() { conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(handheld.Patience))
		return conn
	}
	unfinished := []byte("INVITE sip:a@b SIP/2.0\r\nContent-Length: 65000\r\n\r\n" + strings.Repeat("x", 60000))
	for range stalled {
		if conn := dial("tcp"); conn != nil {
			_, _ = conn.Write(unfinished) // being cut off is expected
		}
	}
	var senders []net.Conn
	for range sockets {
		if conn := dial("udp"); conn != nil {
			senders = append(senders, conn)
		}
	}
	pace := time.NewTicker(5 * time.Millisecond)
	defer pace.Stop()
	for round := range rounds {
		if <-pace.C; round == rounds/2 {
			close(halfWay)
		}
		for i, conn := range senders {
			text := strings.Replace(draft, "branch=", fmt.Sprint("branch=", round, "-", i), 1)
			_, _ = conn.Write([]byte([]string{text, text, text[:round], "\xff\x00 junk"}[i%4]))
		}
	}
}

func TestAFloodCostsACallNothingAndTheEmergencyButtonWorks(t *testing.T) {
	g := rig.Start(t, crew("max_talk_time: never")+"  - {id: side, members: [medic, driver]}\n"+
		"cab: {user: medic, group: side}\nsystem: {memory_limit: 48MiB}\n"+shortHold)
	ann, bob := g.Register(as("ann")), g.Register(as("bob"))
	ann.Call(scene)
	bob.Invited()
	ann.Media.TakeFloor()
	stop := keepTalking(t, ann.Media)

	var flooding sync.WaitGroup
	defer flooding.Wait()
	halfWay, draft := make(chan struct{}), g.Handheld(as("driver")).Draft(ann.Invitation(scene))
	flooding.Go(func() { flood(t, g, draft, halfWay) })
	<-halfWay
	g.Press("emergency")
	g.Await("the emergency raised", func(s report.Snapshot) bool { return len(s.Groups[1].Alerts) == 1 })
	flooding.Wait()

	hears(t, bob.Media, stop())
	g.Register(as("driver"))
	peak := g.PeakMemory()
	t.Logf("%d messages were dropped, and %d MiB were resident at most", g.Status().Counters.DroppedSIP, peak>>20)
	if peak > 64<<20 && !rig.Raced() {
		t.Errorf("%d MiB were resident", peak>>20)
	}
}

func TestNoSecretIsShownOrStored(t *testing.T) {
	t.Parallel()
	digests := settings.DigestsOf("bob", handheld.Domain, rig.Password("bob"))
	g := rig.Start(t, strings.Replace(crew(), rig.Password("bob"), fmt.Sprintf("{md5: '%s', sha-256: '%s'}", digests.MD5, digests.SHA256), 1)+
		withCab+"peers: [{name: county, secret: password-of-county}]\n")
	ann, bob := g.Register(as("ann")), g.Register(as("bob"))
	ann.Call(scene)
	talk(ann.Media, numbered('a', 5))
	hears(t, bob.Media, numbered('a', 5))
	guesser := g.Handheld(handheld.Options{User: "driver", Password: "password-of-nobody"})
	equal(t, "the answer to a wrong password", guesser.Do(guesser.Registration()).Status(), 403)

	for where, text := range g.StopAndTell() {
		for _, secret := range []string{"password-of-", "the-token-of", digests.MD5, digests.SHA256, "response="} {
			if strings.Contains(text, secret) {
				t.Errorf("%s has %q", where, secret)
			}
		}
	}
}
