package update

import (
	"fmt"
	"slices"
	"time"

	"edged/cmd/edged/internal/config"
)

// ability is something that a bundle could take from a vehicle.
type ability string

const (
	calls     ability = "calls"
	broker    ability = "mqtt"
	webServer ability = "https"
	reporting ability = "reports"
	folder    ability = "folder"
)

func (a ability) String() string {
	return map[ability]string{
		calls: "the gateway", broker: "the link to the broker", webServer: "the link to the web server",
		reporting: "the link to the report server", folder: "the folder",
	}[a]
}

// trial is the time in which the bundle in force must show that it took nothing away.
type trial struct {
	bundle   *held
	deadline time.Time
	// before has the links of the last good settings.
	before  config.Links
	lacking ability
}

// working counts a link that has worked at any time with its present settings:
// being in a tunnel does not excuse a bundle.
func (a *Agent) working() (abilities []ability) {
	if a.Host.Healthy() {
		abilities = append(abilities, calls)
	}
	for _, kind := range []ability{broker, webServer} {
		if a.hasWorked(kind) {
			abilities = append(abilities, kind)
		}
	}
	return abilities
}

func (a *Agent) hasWorked(kind ability) bool {
	return a.links[kind] != nil && a.links[kind].worked.Load()
}

func (a *Agent) startTrial(was setup) {
	h := a.running.bundle
	switch {
	case h == nil || h != a.state.Next:
		a.trial = nil
	case a.trial == nil || a.trial.bundle != h:
		a.trial = &trial{bundle: h, deadline: time.Now().Add(a.running.config.Fleet.Trial), before: a.goodLinks(was)}
	}
}

// goodLinks looks past a bundle that was replaced during its own trial.
func (a *Agent) goodLinks(was setup) config.Links {
	if was.bundle != nil && was.bundle != a.state.Good {
		if good, err := a.compose(a.Local, a.goodBundle()); err == nil {
			was = good
		}
	}
	return was.config.Fleet.Links
}

// judge keeps or undoes the bundle on trial, and reports whether it did either.
func (a *Agent) judge() bool {
	t := a.trial
	if t == nil || t.bundle != a.state.Next {
		return false
	}
	lost := slices.IndexFunc(t.bundle.Worked, a.lacks)
	if lost < 0 {
		a.state.keepNext(a.Local.Fleet.Keys)
		a.trial = nil
		a.save()
		return true
	}
	if t.lacking = t.bundle.Worked[lost]; time.Now().Before(t.deadline) {
		return false
	}
	err := fmt.Errorf("%v worked before, and did not within %v", t.lacking, a.running.config.Fleet.Trial)
	if l := a.links[t.lacking]; l != nil && l.trouble.Load() != nil {
		err = fmt.Errorf("%w: %s", err, *l.trouble.Load())
	}
	a.undo(err)
	return true
}

func (a *Agent) lacks(kind ability) bool {
	switch settings := settingsOf(kind, a.running.config.Fleet.Links); {
	case kind == calls:
		return !a.Host.Healthy()
	case settings == settingsOf(kind, a.trial.before):
		return false // whatever ails it is not the bundle's doing
	case a.links[kind] == nil:
		return !a.hasWorked(broker) && !a.hasWorked(webServer) // the other may take its place
	}
	return !a.hasWorked(kind)
}
