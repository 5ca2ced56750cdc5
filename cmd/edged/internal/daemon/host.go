package daemon

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"edged/board"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/console"
	"edged/cmd/edged/internal/fleet/transport"
	"edged/cmd/edged/internal/fleet/update"
	"edged/cmd/edged/internal/journal"
	"edged/engine"
	"edged/engine/report"
	"edged/hal"
)

// host runs one engine after another. To the watchdogs, the ignition, the
// journal and the updates it is a single gateway that never stops.
type host struct {
	ctx      context.Context
	abort    context.CancelCauseFunc
	stateDir string
	log      *slog.Logger
	record   *journal.Journal
	updates  *update.Agent
	version  string
	recent   *recentLog
	feed     console.Feed

	life atomic.Pointer[life]
	// urgentPress is when the emergency or the peril button last went down.
	urgentPress atomic.Pointer[time.Time]

	// These belong to the goroutine of Run.
	restart     restartWait
	stopConsole func()
	// finish ends the supervision, calls stop, and only then disarms the watchdog.
	finish func(stop func())

	// mutex guards what a new engine must be told.
	mutex  sync.Mutex
	faults []report.Fault
	parked bool
}

// life is one engine, from Start to Close.
type life struct {
	*engine.Gateway
	profile  *board.Profile
	hardware *board.Hardware
	ctx      context.Context
	end      context.CancelFunc
	// config follows live changes. It belongs to the goroutine of Run.
	config *config.Config
}

func (h *host) start(c *config.Config) error {
	profile, err := board.Load(c.Board, c.Dir)
	if err != nil {
		return err
	}
	return h.startOn(c, profile)
}

func (h *host) startOn(c *config.Config, profile *board.Profile) error {
	hardware, err := openHardware(c, profile)
	if err != nil {
		return err
	}
	gateway, err := engine.Start(c.Gateway, engine.Options{Devices: hardware.Devices, StateDir: h.stateDir, Events: h.Record, Fetch: transport.Get})
	if err != nil {
		h.closeBoard(hardware)
		return err
	}
	next := &life{Gateway: gateway, profile: profile, hardware: hardware, config: c}
	next.ctx, next.end = context.WithCancel(context.Background())

	h.mutex.Lock()
	defer h.mutex.Unlock()
	for _, fault := range h.faults {
		gateway.RaiseFault(fault)
	}
	if h.parked {
		gateway.Park()
	}
	h.life.Store(next)
	return nil
}

func (h *host) stop() {
	h.stopConsole()
	l := h.life.Load()
	l.end()
	l.Close()
	h.closeBoard(l.hardware)
}

func (h *host) closeBoard(hardware *board.Hardware) {
	if err := hardware.Close(); err != nil {
		h.log.Warn("closing the board", "error", err)
	}
}

// Record logs and journals an event. It never blocks.
func (h *host) Record(event report.Event) {
	if button := hal.ButtonName(event.Detail); event.Kind == report.Pressed && (button == hal.Emergency || button == hal.Peril) {
		h.urgentPress.Store(&event.Time)
	}
	h.record.Add(event)
	h.feed.Publish(event)
	logEvent(h.log, event)
}

// Turning is false for an engine that is closed while it is asked.
func (h *host) Turning(ctx context.Context) bool {
	l := h.life.Load()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(l.ctx, cancel)()
	return l.Turning(ctx)
}

func (h *host) Healthy() bool          { return h.life.Load().Healthy() }
func (h *host) Faults() []report.Fault { return h.life.Load().Faults() }
func (h *host) Park()                  { h.setParked(true, (*engine.Gateway).Park) }
func (h *host) Unpark()                { h.setParked(false, (*engine.Gateway).Unpark) }

func (h *host) setParked(parked bool, tell func(*engine.Gateway)) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.parked = parked
	tell(h.life.Load().Gateway)
}

func (h *host) RaiseFault(fault report.Fault) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.forget(fault.Code)
	h.faults = append(h.faults, fault)
	h.life.Load().RaiseFault(fault)
}

func (h *host) ClearFault(code report.FaultCode) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.forget(code)
	h.life.Load().ClearFault(code)
}

func (h *host) forget(code report.FaultCode) {
	h.faults = slices.DeleteFunc(h.faults, func(fault report.Fault) bool { return fault.Code == code })
}
