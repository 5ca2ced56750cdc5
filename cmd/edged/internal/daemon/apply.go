package daemon

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"time"

	"edged/board"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet/update"
	"edged/engine"
	"edged/engine/report"
)

const (
	// A restart waits for a pause of quietFor in the talk, but for no longer than talkPatience.
	quietFor     = time.Second
	talkPatience = 30 * time.Second
	// pressMargin is for a held button's emergency to show.
	pressMargin = 2 * time.Second
	// The old settings worked a moment ago, so what stops them may soon pass.
	returnTries = 10
	returnPause = 200 * time.Millisecond
)

var errNoEngine = errors.New("neither the new configuration nor the last good one can start")

// Apply puts next in force, in whole or not at all: live if it can, and otherwise
// in a new engine. Its error is an update.Wait when it should be asked again.
func (h *host) Apply(next *config.Config) error {
	l := h.life.Load()
	profile, err := board.Load(next.Board, next.Dir)
	if err != nil {
		return err
	}
	was := l.config
	if !sameBoard(profile, l.profile) || next.Position != was.Position || next.Sim != was.Sim || !maps.Equal(next.RadioFiles(), was.RadioFiles()) {
		return h.applyByRestart(next, profile)
	}
	switch err := l.Apply(next.Gateway); {
	case errors.Is(err, engine.ErrNeedsRestart):
		return h.applyByRestart(next, profile)
	case errors.Is(err, engine.ErrEmergency):
		return update.Wait(err.Error())
	case err != nil:
		return err
	}
	l.config = next
	limitMemory(next.MemoryLimit)
	if !reflect.DeepEqual(next.Console, was.Console) {
		h.stopConsole()
		h.serveConsole()
	}
	return nil
}

// sameBoard is true of a board file that has only moved, as into a bundle.
func sameBoard(a, b *board.Profile) bool {
	moved := *b
	moved.Name = a.Name
	return reflect.DeepEqual(a, &moved)
}

func (h *host) applyByRestart(next *config.Config, profile *board.Profile) error {
	old := h.life.Load()
	if err := h.restart.ask(time.Now(), next, h.Activity()); err != nil {
		return err
	}
	h.log.Info("restarting the engine")
	h.stop()
	failure := h.startOn(next, profile)
	if failure != nil {
		failure = fmt.Errorf("it cannot start: %w", failure)
		if err := h.returnTo(old); err != nil {
			h.abort(fmt.Errorf("%w: %w", errNoEngine, err))
			return failure
		}
	}
	now := h.life.Load()
	limitMemory(now.config.MemoryLimit)
	if !sameBoard(now.profile, old.profile) {
		h.supervise()
	}
	h.serveConsole()
	return failure
}

func (h *host) returnTo(old *life) error {
	err := h.startOn(old.config, old.profile)
	for try := 1; err != nil && try < returnTries; try++ {
		time.Sleep(returnPause)
		err = h.startOn(old.config, old.profile)
	}
	return err
}

// Activity counts a button that is being held as an emergency, since a new
// engine would take it for a stuck one.
func (h *host) Activity() update.Activity {
	l := h.life.Load()
	if at := h.urgentPress.Load(); at != nil && time.Since(*at) < l.config.Gateway.Emergency.Hold+pressMargin {
		return update.Emergency
	}
	return activityIn(l.Snapshot())
}

func activityIn(s report.Snapshot) (most update.Activity) {
	note := func(activity update.Activity, present bool) {
		if present {
			most = max(most, activity)
		}
	}
	for _, g := range s.Groups {
		note(update.Emergency, g.Urgency != report.Routine || len(g.Alerts) > 0)
		note(update.Talk, g.Call != nil && (len(g.Call.Talkers) > 0 || g.Call.SettingUp))
		note(update.Call, g.Call != nil)
	}
	// The snapshot does not say who is talking in a private call, so it counts as talk throughout.
	for _, call := range s.PrivateCalls {
		note(update.Emergency, call.Emergency)
		note(update.Talk, true)
	}
	for _, phone := range s.Phones {
		note(update.Call, len(phone.Calls) > 0)
	}
	for _, r := range s.Radios {
		note(update.Emergency, r.Emergency.Set)
		note(update.Talk, r.Keyed || r.Talk != report.NotTalking)
	}
	if cab := s.Cab; cab != nil {
		note(update.Emergency, cab.Emergency.Set || cab.Emergency.MEA != report.NoAlert)
		note(update.Talk, cab.Talk != report.NotTalking || len(cab.Hearing) > 0)
		if call := cab.Services.Call; call != nil {
			note(update.Emergency, call.MEPP != report.NoEmergency || call.MPEA != report.NoAlert)
			note(update.Talk, true)
		}
		for _, g := range cab.Groups {
			note(update.Emergency, g.MEG != report.NoEmergency || g.MIG != report.NoPeril || len(g.Alerts) > 0)
			note(update.Call, g.InCall)
		}
	}
	return most
}

// restartWait chooses the moment for a restart.
type restartWait struct {
	change *config.Config
	// since is when only talk was left in the way, and heard when there last was any.
	since, heard time.Time
}

func (w *restartWait) ask(now time.Time, change *config.Config, activity update.Activity) error {
	if w.change != change || activity == update.Emergency {
		*w = restartWait{change, now, now}
	}
	if activity == update.Emergency {
		return update.Wait("it needs a restart, which would interrupt an emergency")
	}
	if activity == update.Talk {
		w.heard = now
	}
	if now.Sub(w.heard) < quietFor && now.Sub(w.since) < talkPatience {
		return update.Wait("it needs a restart, at the next pause in the talk")
	}
	return nil
}
