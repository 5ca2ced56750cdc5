package daemon

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet/update"
	"edged/cmd/edged/internal/journal"
	"edged/engine/report"
)

func TestRestartWaitsForAnyEmergencyButOnlyBrieflyForTalk(t *testing.T) {
	for name, c := range map[string]struct {
		activity   update.Activity
		lasts, due time.Duration
	}{
		"a silent call":  {update.Call, time.Hour, quietFor},
		"a sentence":     {update.Talk, 5 * time.Second, 5*time.Second + quietFor},
		"endless talk":   {update.Talk, time.Hour, talkPatience},
		"long emergency": {update.Emergency, time.Hour, time.Hour + quietFor},
	} {
		var w restartWait
		change, elapsed := new(config.Config), time.Duration(0)
		for activity := c.activity; w.ask(time.Unix(0, 0).Add(elapsed), change, activity) != nil; {
			if elapsed += time.Second; elapsed > c.lasts {
				activity = update.Idle
			}
		}
		if elapsed != c.due {
			t.Errorf("%s: restarted after %v, want %v", name, elapsed, c.due)
		}
	}
}

func TestParkingFaultsAndThePulseOutliveAnEngine(t *testing.T) {
	parse := func(text string) *config.Config {
		loaded, err := config.Parse("gateway.yaml", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		return loaded
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	h := &host{ctx: ctx, log: slog.New(slog.DiscardHandler), record: journal.New(t.TempDir())}
	if err := h.start(parse(station)); err != nil {
		t.Fatal(err)
	}
	h.serveConsole()
	defer h.stop()
	h.Park()
	h.RaiseFault(watchdogFault)

	old, next := h.life.Load(), parse(strings.Replace(station, "name: station", "name: other", 1))
	h.restart.change = next // it has waited long enough
	if err := h.Apply(next); err != nil || h.life.Load() == old {
		t.Fatalf("no restart: %v", err)
	}
	var codes []report.FaultCode
	for _, fault := range h.Faults() {
		codes = append(codes, fault.Code)
	}
	if !slices.Equal(codes, []report.FaultCode{"watchdog", "ignition-off"}) || !h.Turning(ctx) {
		t.Errorf("the new engine has the faults %v, or does not turn", codes)
	}
	now := h.life.Swap(old)
	if h.Turning(ctx) || ctx.Err() != nil {
		t.Error("a closed engine turns, or holds up the pulse")
	}
	h.life.Store(now)
}

func TestEveryKindOfCallHoldsBackAReboot(t *testing.T) {
	cabCall := func(state report.GroupState) *report.Cab {
		return &report.Cab{
			Talk: report.NotTalking, Emergency: report.CabEmergency{MEA: report.NoAlert},
			Services: report.CabServices{Call: &report.CabCall{MEPP: state, MPEA: report.NoAlert}},
		}
	}
	for name, c := range map[string]struct {
		report.Snapshot
		want update.Activity
	}{
		"nothing":                     {report.Snapshot{Phones: []report.Phone{{}}}, update.Idle},
		"a phone's call":              {report.Snapshot{Phones: []report.Phone{{Calls: []report.PhoneCall{{}}}}}, update.Call},
		"a private call":              {report.Snapshot{PrivateCalls: []report.PrivateCall{{}}}, update.Talk},
		"a private emergency":         {report.Snapshot{PrivateCalls: []report.PrivateCall{{Emergency: true}}}, update.Emergency},
		"the cab's, at another place": {report.Snapshot{Cab: cabCall(report.NoEmergency)}, update.Talk},
		"the cab's emergency there":   {report.Snapshot{Cab: cabCall(report.InProgress)}, update.Emergency},
	} {
		if got := activityIn(c.Snapshot); got != c.want {
			t.Errorf("%s counts as %d, want %d", name, got, c.want)
		}
	}
}
