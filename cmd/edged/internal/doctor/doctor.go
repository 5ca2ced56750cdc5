// Package doctor finds out whether a machine is fit to run its configuration, and
// says what to do about each thing that is not. It changes nothing, never arms
// the watchdog, and takes no device or port from a gateway that is running.
package doctor

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"edged/board"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/plain"
	"edged/engine/report"
	"edged/hal"
)

// Verdict is the outcome of a check.
type Verdict string

const (
	// OK needs nothing done.
	OK Verdict = "ok"
	// Warning is something that the crew can talk in spite of, or that could not be checked.
	Warning Verdict = "warning"
	// Failed is something configured that does not work.
	Failed Verdict = "failed"
)

// Finding is the outcome of one check. All but OK have a remedy.
type Finding struct {
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
	Remedy  string  `json:"remedy,omitempty"`
}

// topic names a check.
type topic string

func (t topic) ok(detail string) Finding { return Finding{string(t), OK, detail, ""} }

func (t topic) warn(detail, remedy string) Finding {
	return Finding{string(t), Warning, detail, remedy}
}

func (t topic) fail(detail, remedy string) Finding { return Finding{string(t), Failed, detail, remedy} }

// Patient is what is examined.
type Patient struct {
	Config   *config.Config
	Profile  *board.Profile
	StateDir string
	Peers    []Peer
	// Running says that a gateway holds the devices and the ports. Status is its
	// snapshot, or else StatusError says why there is none.
	Running     bool
	Status      report.Snapshot
	StatusError error
}

// UsesBoard reports whether the configuration has a cab or a radio.
func (p Patient) UsesBoard() bool {
	return p.Config.Gateway.Cab != nil || len(p.Config.Gateway.Radios) > 0
}

// Examine runs every check, side by side, within some seconds.
func Examine(ctx context.Context, p Patient) []Finding {
	checks := []func() []Finding{func() []Finding { return checkBoard(p) }}
	if p.Running {
		checks = append(checks, func() []Finding { return checkRunning(p) })
	} else {
		checks = append(checks,
			func() []Finding { return checkDevices(ctx, p) },
			func() []Finding { return checkPorts(p.Config) },
			func() []Finding { return checkPosition(ctx, p.Config) })
	}
	checks = append(checks,
		func() []Finding { return checkSystem(p) },
		func() []Finding { return checkPeers(ctx, p.Peers) })
	return gather(checks, func(check func() []Finding) []Finding { return check() })
}

// gather keeps the order of items.
func gather[T any](items []T, check func(T) []Finding) []Finding {
	found := make([][]Finding, len(items))
	var checking sync.WaitGroup
	for i, item := range items {
		checking.Go(func() { found[i] = check(item) })
	}
	checking.Wait()
	return slices.Concat(found...)
}

func checkBoard(p Patient) []Finding {
	const check topic = "board"
	name := p.Profile.Name
	if p.Profile.Description != "" {
		name += " (" + p.Profile.Description + ")"
	}
	switch {
	case !p.UsesBoard():
		return []Finding{check.ok(name + ", with no cab")}
	case p.Profile.Simulated():
		return []Finding{check.warn(name+" has no buttons, lamps, sound or radios", "In a vehicle, set gateway.board to one of "+realBoards()+", or to a board file.")}
	case !p.Profile.Tested:
		return []Finding{check.warn(name+" is not marked as tested", "Check the wiring with: edged doctor --guided")}
	}
	return []Finding{check.ok(name)}
}

func realBoards() string {
	return strings.Join(slices.DeleteFunc(board.Names(), func(name string) bool { return name == "sim" }), ", ")
}

// Print writes findings for a person.
func Print(w io.Writer, findings []Finding) {
	for _, f := range findings {
		verdict := string(f.Verdict)
		if f.Verdict == Failed {
			verdict = strings.ToUpper(verdict)
		}
		fmt.Fprintf(w, "%-8s %-12s %s\n", verdict, f.Check, plain.Text(f.Detail))
		if f.Remedy != "" {
			fmt.Fprintf(w, "%22s%s\n", "", plain.Text(f.Remedy))
		}
	}
}

// Count says how many findings have a verdict.
func Count(findings []Finding, verdict Verdict) (n int) {
	for _, f := range findings {
		if f.Verdict == verdict {
			n++
		}
	}
	return n
}

// input is one of a board's contacts.
type input struct {
	hal.Button
	name string
	// latches says that it may rightly be found closed.
	latches bool
	// request, if set, is what the installer is asked to do to work it.
	request string
}

const ignitionName = "the ignition"

// inputsOf lists the contacts in a fixed order. ignition may be nil.
func inputsOf(devices hal.Devices, ignition hal.Button) (inputs []input) {
	for _, name := range hal.ButtonNames() {
		if button := devices.Buttons[name]; button != nil {
			inputs = append(inputs, input{Button: button, name: fmt.Sprintf("the %s button", name)})
		}
	}
	for i, contact := range devices.Selector {
		inputs = append(inputs, input{Button: contact, name: fmt.Sprintf("selector position %d", i+1), latches: true})
	}
	if ignition != nil {
		inputs = append(inputs, input{Button: ignition, name: ignitionName, latches: true})
	}
	return inputs
}
