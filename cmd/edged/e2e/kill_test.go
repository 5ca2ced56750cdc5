package e2e

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
	"edged/hal"
)

func acknowledged(s report.Snapshot) bool {
	lamp := s.Cab.Lamps[hal.EmergencyLamp]
	return s.Cab.Emergency.Set || lamp != report.Off && lamp != ""
}

// watchForAcknowledgement polls the status until it shows one, or the gateway is dead.
func watchForAcknowledgement(g *rig.Gateway) <-chan bool {
	verdict := make(chan bool, 1)
	go func() {
		for {
			if s, err := g.TryStatus(); err != nil || acknowledged(s) {
				verdict <- err == nil
				return
			}
		}
	}()
	return verdict
}

// Ann is out of range until after the restart, so only what was stored can reach her.
func TestKillAroundAPressLosesNoAcknowledgedAlert(t *testing.T) {
	t.Parallel()
	for seed := range uint64(24) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(seed, 0))
			upTo := func(most time.Duration) time.Duration { return time.Duration(random.Int64N(int64(most))) }
			g := rig.Start(t, crew([]string{"type: prearranged", "type: chat"}[random.IntN(2)])+withCab+shortHold)
			ann := g.Register(as("ann"))
			g.Await("ann's registration", func(s report.Snapshot) bool { return len(s.Users[0].Devices) == 1 })
			ann.Deaf.Store(true)

			g.Press("emergency")
			wasAcknowledged := true
			if seed%2 == 0 {
				verdict := watchForAcknowledgement(g)
				time.Sleep(hold - 5*time.Millisecond + upTo(25*time.Millisecond))
				g.Kill()
				wasAcknowledged = <-verdict
			} else {
				// However slow the machine, these rounds have an acknowledgement to honour.
				g.Await("the emergency", acknowledged)
				time.Sleep(upTo(3 * time.Millisecond))
				g.Kill()
			}
			if random.IntN(2) == 0 {
				g.Launch()
				time.Sleep(upTo(60 * time.Millisecond))
				g.Kill()
			}
			g.Run()
			ann.Deaf.Store(false)

			restored := g.Status().Cab.Emergency.Set
			t.Logf("acknowledged: %v, restored: %v", wasAcknowledged, restored)
			if wasAcknowledged && !restored {
				t.Fatal("the emergency is lost")
			}
			if !restored {
				g.Press("emergency")
			}
			ann.AwaitAlert("medic")
			g.Await("the emergency received", func(s report.Snapshot) bool { return received(s) && s.Groups[0].Urgency == report.Emergency })
		})
	}
}

func TestAnAlertThatNobodyGotOutlivesAKill(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew()+withCab+shortHold)
	g.Press("emergency")
	g.Await("the emergency", acknowledged)
	g.Kill()
	g.Run()
	g.Register(as("ann")).AwaitAlert("medic")
	g.Await("the emergency received", received)

	cancelEmergency(g)
	g.Kill()
	g.Run()
	if s := g.Status(); acknowledged(s) || len(s.Groups[0].Alerts) > 0 {
		t.Error("a cancelled emergency came back")
	}
}
