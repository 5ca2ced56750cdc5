package daemon

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"time"

	"edged/cmd/edged/internal/faults"
	"edged/cmd/edged/internal/plain"
	"edged/engine/report"
	"edged/hal"
)

const (
	beatEvery = time.Second
	// lookEvery is enough with nothing to feed, and a beat is most of an idle gateway's work.
	lookEvery = 10 * time.Second
	// stallAfter is when a loop that has not turned is worth a line in the log.
	stallAfter = 3 * time.Second
)

var (
	watchdogFault = report.Fault{
		Code: "watchdog", Message: "the watchdog is not armed, so a hang would not reset the router",
		Remedy: "Check watchdog in the board file. Calls are not affected.",
	}
	managerFault = report.Fault{
		Code: "systemd", Message: "the service manager cannot be told that edged is alive",
		Remedy: "Let the service use Unix sockets, or unset NOTIFY_SOCKET.",
	}
)

// vitals is what a pulse needs of an engine.
type vitals interface {
	faults.Board
	Turning(context.Context) bool
	Healthy() bool
	Faults() []report.Fault
}

// pulse feeds both watchdogs while the engine's loops turn, and never otherwise.
// Faults have no say in it: a restart would not bring back a sound card.
type pulse struct {
	gateway vitals
	// watchdog is nil on a board without one.
	watchdog hal.Watchdog
	manager  manager
	log      *slog.Logger

	// told is the last status that the manager got, and empty before READY.
	told string
}

// run beats until ctx ends, and leaves the watchdog armed for the stop.
func (p *pulse) run(ctx context.Context) {
	every := beatEvery
	if p.watchdog == nil && p.manager.socket == "" {
		every = lookEvery
	}
	if p.manager.patience > 0 {
		every = min(every, p.manager.patience/3)
	}
	for ctx.Err() == nil {
		stalled := time.AfterFunc(stallAfter, func() { p.log.Error("the engine has stalled, and the watchdogs are not being fed") })
		if p.gateway.Turning(ctx) {
			p.beat()
		}
		stalled.Stop()
		select {
		case <-time.After(every):
		case <-ctx.Done():
		}
	}
	if !errors.Is(context.Cause(ctx), errNewBoard) {
		_ = p.manager.notify("STOPPING=1", "STATUS=ending calls")
	}
}

func (p *pulse) beat() {
	if p.watchdog != nil {
		faults.Follow(p.gateway, watchdogFault, p.watchdog.Feed())
	}
	if p.manager.socket == "" {
		return
	}
	var news []string
	if p.told == "" {
		news = append(news, "READY=1")
	}
	status := p.status()
	if status != p.told {
		news = append(news, "STATUS="+status)
	}
	if p.manager.patience > 0 {
		news = append(news, "WATCHDOG=1")
	}
	err := p.manager.notify(news...)
	if faults.Follow(p.gateway, managerFault, err); err == nil {
		p.told = status
	}
}

func (p *pulse) status() string {
	status := "ready"
	if !p.gateway.Healthy() {
		status = "not ready"
	}
	var codes []string
	for _, fault := range p.gateway.Faults() {
		codes = append(codes, plain.Text(string(fault.Code)))
	}
	if len(codes) > 0 {
		status += "; faults: " + strings.Join(codes, ", ")
	}
	return status
}

// disarm follows a clean stop alone, so that a panic or a stop that hangs still
// ends in a reset.
func (p *pulse) disarm() {
	if p.watchdog == nil {
		return
	}
	if err := p.watchdog.Close(); err != nil {
		p.log.Warn("disarming the watchdog", "error", err)
	}
}
