//go:build cgo

package engine_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
	"edged/hal/sim"
)

var errLine = errors.New("the line is gone")

func TestButtonClosedAtStartIsAFaultAndNoPress(t *testing.T) {
	v, button := newVehicle(t), new(sim.Button)
	button.Set(true)
	v.devices.Buttons[hal.Emergency] = button
	g := v.start(station())
	v.awaitFaults(g, "button-stuck:emergency")
	if snapshot := g.Snapshot(); v.count(report.Pressed) > 0 || snapshot.Cab.Emergency.Set || !snapshot.Healthy {
		t.Errorf("%d presses; %+v", v.count(report.Pressed), snapshot.Cab)
	}

	button.Set(false)
	v.awaitFaults(g)
	button.Set(true)
	v.await(report.EmergencyRaised, 1)
}

func TestFailedLineIsAFaultAndLetsTheFloorGo(t *testing.T) {
	v, ptt := newVehicle(t), make(contact)
	v.devices.Buttons[hal.PTT] = ptt
	g := v.start(station())
	newVehicle(t).join(g.Endpoints()[0])
	ptt <- reading{state: hal.Pressed}
	v.await(report.TalkGranted, 1)

	ptt <- reading{hal.Failed, errLine}
	v.awaitFaults(g, "button-failed:ptt")
	v.await(report.TalkFinished, 1)
	v.await(report.FloorReleased, 1)

	ptt <- reading{state: hal.Released}
	v.awaitFaults(g)
	ptt <- reading{state: hal.Pressed}
	v.await(report.TalkGranted, 2)
}

func TestFailedLampIsOneFaultAndIsTriedAgain(t *testing.T) {
	v := newVehicle(t)
	v.lamps[hal.ReadyLamp].broken.Store(&errLine)
	g := v.start(station())
	v.awaitFaults(g, "lamp-failed:ready")
	v.lamps[hal.ReadyLamp].broken.Store(nil)
	v.awaitLamp(hal.ReadyLamp, true)
	v.awaitFaults(g)
	if n := v.count(report.FaultRaised); n != 1 {
		t.Errorf("%d fault events, want 1", n)
	}
}

func TestLampsFollowTheCallAndEndDark(t *testing.T) {
	v, visitor := newVehicle(t), newVehicle(t)
	g := v.start(station())
	visitor.join(g.Endpoints()[0])
	v.awaitLamp(hal.ReadyLamp, true)

	g.Cab().Press(hal.PTT)
	v.awaitLamp(hal.TalkingLamp, true)
	visitor.awaitLamp(hal.ReceivingLamp, true)
	g.Cab().Release(hal.PTT)
	v.awaitLamp(hal.TalkingLamp, false)
	visitor.awaitLamp(hal.ReceivingLamp, false)

	g.Cab().Press(hal.Emergency)
	v.await(report.OwnEmergencyReceived, 1)
	v.awaitLamp(hal.EmergencyLamp, true)
	for _, on := range []bool{true, false, true} {
		visitor.awaitLamp(hal.EmergencyLamp, on)
	}

	g.Close()
	for name, lamp := range v.lamps {
		if lamp.On() {
			t.Errorf("the %s lamp is still lit", name)
		}
	}
}

func TestRotarySelectorChoosesFromWhereItStands(t *testing.T) {
	v, first, second := newVehicle(t), make(contact), new(sim.Button)
	second.Set(true)
	v.devices.Selector = []hal.Button{first, second, new(sim.Button)} // one position has no group
	g := v.start(station())
	v.await(report.Selected, 1)
	if snapshot := g.Snapshot(); snapshot.Cab.Group != staging || len(snapshot.Faults) > 0 {
		t.Errorf("at start: %s, faults %v", snapshot.Cab.Group, snapshot.Faults)
	}

	second.Set(false)
	first <- reading{state: hal.Pressed}
	v.await(report.Selected, 2)
	first <- reading{hal.Failed, errLine}
	v.awaitFaults(g, "selector-failed:1")
	if group := g.Cab().Snapshot().Group; group != fire {
		t.Errorf("after the turn: %s", group)
	}
}

func TestCardUnpluggedInABurstAndPutBackIsOneFault(t *testing.T) {
	v, visitor := newVehicle(t), newVehicle(t)
	g := v.start(station())
	visitor.join(g.Endpoints()[0])
	g.Cab().Press(hal.PTT)
	v.await(report.TalkGranted, 1)

	v.card.Unplug()
	v.await(report.FloorReleased, 1)
	v.awaitFaults(g, "sound-card")
	v.awaitLamp(hal.ReadyLamp, false)
	if g.Healthy() {
		t.Error("healthy with no sound card")
	}
	looks := v.card.opened.Load()
	v.until("two more looks for the card", func() bool { return v.card.opened.Load() >= looks+2 })

	v.card.Plug()
	v.await(report.Ready, 2)
	v.awaitFaults(g)
	g.Cab().Release(hal.PTT)
	v.say(g, visitor)
	if raised, cleared := v.count(report.FaultRaised), v.count(report.FaultCleared); raised != 1 || cleared != 1 {
		t.Errorf("%d faults raised and %d cleared, want one of each", raised, cleared)
	}
}

// TestMain checks that no goroutine is left either.
func TestCabOfAnotherGatewayTalksBothWaysAndLeavesNothing(t *testing.T) {
	for _, transport := range []settings.Transport{settings.UDP, settings.TCP} {
		t.Run(string(transport), func(t *testing.T) {
			v, visitor := newVehicle(t), newVehicle(t)
			g := v.start(station())
			atRest := g.Snapshot().Counters
			endpoints := g.Endpoints()
			other := visitor.join(endpoints[slices.IndexFunc(endpoints, func(e settings.Endpoint) bool { return e.Transport == transport })])

			visitor.say(other, v)
			v.say(g, visitor)
			if counters := g.Snapshot().Counters; counters.OpenPorts != 1 || counters.OpenDialogs <= atRest.OpenDialogs {
				t.Errorf("in the call: %+v", counters)
			}
			if n := visitor.count(report.CallStarted); n > 0 {
				t.Errorf("the visitor's own gateway carried %d calls", n)
			}

			other.Close()
			v.await(report.CallEnded, 1)
			v.await(report.Unregistered, 1)
			// The answer to the last BYE is no event, so it is looked for.
			for deadline := time.Now().Add(patience); ; time.Sleep(10 * time.Millisecond) {
				counters := g.Snapshot().Counters
				if counters.OpenPorts == 0 && counters.OpenDialogs <= atRest.OpenDialogs {
					break
				} else if time.Now().After(deadline) {
					t.Fatalf("after the call: %+v; before it: %+v", counters, atRest)
				}
			}
		})
	}
}
