package update

import (
	"errors"
	"fmt"

	"edged/cmd/edged/internal/fleet/bundle"
	"edged/engine/report"
)

// maxStarts ends the trial of a bundle that crashes edged or resets the router.
const maxStarts = 3

func (a *Agent) isMember() bool { return a.state.isOf(a.Local) }

func (a *Agent) goodBundle() *held {
	if !a.isMember() || a.state.Good == a.unusable {
		return nil
	}
	return a.state.Good
}

// wantedBundle has a new bundle wait for a new local file, so that a failure has one cause.
func (a *Agent) wantedBundle() *held {
	next := a.state.Next
	switch reloading := a.Local != a.running.local; {
	case next == nil || !a.isMember():
	case !reloading || a.running.bundle == next:
		return next
	}
	return a.goodBundle()
}

// advance takes one step towards what is wanted, and reports whether to take another now.
func (a *Agent) advance() bool {
	local, wanted := a.Local, a.wantedBundle()
	if local == a.running.local && wanted == a.running.bundle {
		a.change, a.waiting = nil, ""
		return false
	}
	var err error
	if a.change == nil || a.change.local != local || a.change.bundle != wanted {
		a.change = new(setup)
		*a.change, err = a.compose(local, wanted)
	}
	if err == nil {
		err = a.countStart(wanted)
	}
	if err == nil {
		err = a.Host.Apply(a.change.config)
	}
	if wait, ok := errors.AsType[Wait](err); ok {
		a.wait(wait)
		return false
	}
	change := *a.change
	a.change, a.waiting = nil, ""
	if err != nil {
		return a.failed(change, err)
	}
	a.applied(change)
	return true
}

// countStart is written before the first try in each run.
func (a *Agent) countStart(h *held) error {
	if h == nil || h != a.state.Next || h == a.counted {
		return nil
	}
	if h.Starts >= maxStarts {
		return fmt.Errorf("edged stopped %d times while trying it", h.Starts)
	}
	a.counted = h
	h.Starts++
	a.save()
	return nil
}

func (a *Agent) subject(change setup) string {
	if change.local != a.running.local {
		return "the local file"
	}
	return change.String()
}

func (a *Agent) wait(why Wait) {
	waiting := a.subject(*a.change) + " waits: " + string(why)
	if waiting == a.waiting {
		return
	}
	a.waiting = waiting
	a.record(report.ConfigWaiting, waiting)
	// Power that goes during an emergency is not the bundle's fault.
	if h := a.change.bundle; h != nil && h == a.counted && h.Starts > 0 && a.Host.Activity() == Emergency {
		h.Starts--
		a.save()
	}
}

func (a *Agent) applied(change setup) {
	was := a.running
	detail := a.subject(change)
	if change.local != was.local && change.bundle != nil {
		detail += fmt.Sprintf(", under %v", change)
	} else if change.bundle != nil {
		detail += ", by " + string(change.bundle.Source)
	}
	a.record(report.ConfigApplied, detail)
	a.nowRunning(change)
	a.startTrial(was)
	if change.local == was.local {
		return
	}
	if a.unusable == nil || a.unusable != a.state.Good {
		a.refusal = nil
	}
	a.retryRejected()
}

func (a *Agent) nowRunning(s setup) {
	a.running = s
	if s.bundle != nil {
		a.floor.Store(new(s.bundle.Built))
	}
}

// failed drops whatever was new in change. It is false when nothing is left to drop.
func (a *Agent) failed(change setup, err error) bool {
	switch {
	case change.bundle != nil && change.bundle != a.running.bundle && change.bundle == a.state.Good:
		a.giveUpGood(err)
	case change.local != a.running.local:
		a.Local = a.running.local
		a.refuse(report.ConfigRefused, &refusal{Reason: reason("the local file", err)})
	case change.bundle != nil:
		a.undo(err)
	default:
		// Settings that run are better than a local file that does not.
		a.refuse(report.ConfigRefused, &refusal{Reason: reason("the way back to the local file", err)})
		a.running.bundle = nil
		return false
	}
	return true
}

func (a *Agent) giveUpGood(err error) {
	a.unusable = a.state.Good
	a.refuse(report.ConfigRolledBack, refusalOf(a.unusable, err))
}

// undo gives up the next bundle for good. Its serial stays spent.
func (a *Agent) undo(err error) {
	a.state.Undone, a.state.Next, a.trial = refusalOf(a.state.Next, err), nil, nil
	a.save()
	a.refusal = nil
	a.record(report.ConfigRolledBack, a.state.Undone.Reason)
}

func refusalOf(h *held, err error) *refusal {
	return &refusal{h.Serial, bundle.Digest([]byte(h.File)), reason(fmt.Sprint("bundle ", h.Serial), err)}
}
