package update

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/faults"
	"edged/cmd/edged/internal/fleet/transport"
	"edged/engine/report"
)

const (
	// An agent looks again this soon when it has something in hand, and otherwise
	// only to report the gateway's health.
	busyEvery, idleEvery = 250 * time.Millisecond, 5 * time.Second
	maxReason            = 1000
)

// Options set up an Agent.
type Options struct {
	Host Host
	// Local came from the file at Path, which is read again at each Reload.
	Local    *config.Config
	Path     string
	Reload   <-chan os.Signal
	StateDir string
	// Version is edged's, for the reports.
	Version string
}

// Agent keeps a gateway on the configuration that it should have. Local is the
// newest local file that is valid. Only the fields above the gap are shared; the
// rest belong to the goroutine of Boot and Run.
type Agent struct {
	Options
	shown   atomic.Pointer[report.Configuration]
	floor   atomic.Pointer[time.Time]
	reports transport.Latest
	offers  chan offer
	wake    chan struct{}

	disk disk
	// state is empty until loaded. dirty says that the disk is behind it.
	state         *state
	loaded, dirty bool
	savedAt       time.Time
	// untidy says that the disk may have files which no bundle needs.
	untidy bool
	// unusable is the good bundle, when it no longer starts.
	unusable *held

	running setup
	// change is what the host has been asked for, and waiting why it has not done it.
	change  *setup
	waiting string
	trial   *trial
	// counted is the bundle whose Starts includes this run.
	counted *held
	refusal *refusal
	// rejected is offered again after a reload, which may bring the key or the file that it lacked.
	rejected *offer

	links    map[ability]*link
	firmware firmware
}

// New returns an agent that has yet to Boot.
func New(o Options) *Agent {
	a := &Agent{
		Options: o, offers: make(chan offer), wake: make(chan struct{}, 1), links: map[ability]*link{},
		disk: diskIn(o.StateDir), state: new(state),
	}
	a.firmware.machine = thisBoot
	a.floor.Store(new(time.Time))
	a.shown.Store(&report.Configuration{Source: report.FromFile})
	return a
}

// Boot starts the gateway on the last good bundle, or else on the local file. A
// bundle that was being tried is left to Run.
func (a *Agent) Boot(start func(*config.Config) error) error {
	_ = a.load() // Run shows a failure, and tries again
	if good := a.goodBundle(); good != nil {
		s, err := a.compose(a.Local, good)
		if err == nil {
			err = start(s.config)
		}
		if err == nil {
			a.nowRunning(s)
			a.shown.Store(new(a.configuration()))
			return nil
		}
		a.giveUpGood(err)
	}
	a.nowRunning(setup{local: a.Local, config: a.Local})
	a.shown.Store(new(a.configuration()))
	return start(a.Local)
}

// Configuration may be called from any goroutine, and waits for nothing.
func (a *Agent) Configuration() report.Configuration { return *a.shown.Load() }

// Run works until ctx ends.
func (a *Agent) Run(ctx context.Context) {
	defer a.stopLinks()
	defer a.firmware.cancel()
	for a.step(ctx); ; {
		every := idleEvery
		if a.change != nil || a.trial != nil || a.firmware.due {
			every = busyEvery
		}
		select {
		case <-ctx.Done():
			return
		case o := <-a.offers:
			err := a.consider(o)
			a.step(ctx)
			o.answer <- a.verdict(o, err)
			continue
		case <-a.Reload:
			a.reload()
		case <-a.wake:
		case <-time.After(every):
		}
		a.step(ctx)
	}
}

func (a *Agent) poke() {
	select {
	case a.wake <- struct{}{}:
	default:
	}
}

func (a *Agent) step(ctx context.Context) {
	if !a.loaded && a.Local.Fleet.Enrolled() {
		faults.Follow(a.Host, storageFault, a.load())
	}
	if o := a.rejected; o != nil && !o.retryAt.IsZero() && time.Now().After(o.retryAt) {
		a.retryRejected()
	}
	for again := true; again && ctx.Err() == nil; {
		again = a.advance()
		a.runLinks(ctx)
		again = again || a.judge()
	}
	if a.dirty && time.Since(a.savedAt) >= idleEvery {
		a.save()
	}
	a.tidyFiles()
	a.followFirmware(ctx)
	a.show()
}

func (a *Agent) reload() {
	local, err := config.Load(a.Path)
	if err != nil {
		a.refuse(report.ConfigRefused, &refusal{Reason: reason("the local file", err)})
		return
	}
	a.Local, a.unusable = local, nil
}

// load returns an error if it should be tried again.
func (a *Agent) load() error {
	if !a.Local.Fleet.Enrolled() {
		return nil
	}
	s, err := a.disk.read()
	if s == nil {
		return err
	}
	a.state, a.loaded = s, true
	if err != nil {
		a.refuse(report.ConfigRefused, &refusal{Reason: reason("the stored bundle", err)})
	}
	return nil
}

// save lets a change go ahead on a disk that fails: a stolen handheld must be
// locked out all the same.
func (a *Agent) save() {
	err := a.disk.write(a.state)
	a.dirty, a.savedAt = err != nil, time.Now()
	faults.Follow(a.Host, storageFault, err)
}

func (a *Agent) record(kind report.Kind, detail string) {
	a.Host.Record(report.Event{Time: time.Now(), Kind: kind, Detail: detail})
}

func (a *Agent) refuse(kind report.Kind, r *refusal) {
	a.refusal = r
	a.record(kind, r.Reason)
}

// reason is one line of bounded length.
func reason(subject string, err error) string {
	text := subject + ": " + strings.Join(strings.Fields(err.Error()), " ")
	if len(text) > maxReason {
		text = strings.ToValidUTF8(text[:maxReason], "") + "…"
	}
	return text
}

func (a *Agent) lastRefusal() refusal {
	switch {
	case a.refusal != nil:
		return *a.refusal
	case a.state.Undone != nil && a.isMember():
		return *a.state.Undone
	}
	return refusal{}
}

func (a *Agent) configuration() report.Configuration {
	c := report.Configuration{Source: report.FromFile, Refusal: a.lastRefusal().Reason, Pending: a.waiting}
	if b := a.running.bundle; b != nil {
		c.Serial, c.Source = b.Serial, b.Source
	}
	if a.trial != nil && c.Pending == "" {
		c.Pending = fmt.Sprintf("%v is on trial, until %v works", a.running, a.trial.lacking)
	}
	return c
}

func (a *Agent) show() {
	c := a.configuration()
	a.shown.Store(&c)
	if !a.running.local.Fleet.Enrolled() {
		return
	}
	r := transport.Report{
		V: transport.ReportVersion, Vehicle: a.running.local.VehicleName(), Version: a.Version, Configuration: c,
		Refused: a.lastRefusal().Digest, Healthy: a.Host.Healthy(), Firmware: a.firmware.news,
	}
	for _, fault := range a.Host.Faults() {
		r.Faults = append(r.Faults, fault.Code)
	}
	data, _ := json.Marshal(r) // it has only plain types
	a.reports.Set(data)
}
