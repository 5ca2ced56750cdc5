package update

import (
	"context"
	"errors"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/engine/report"
)

const retryEvery = 250 * time.Millisecond

// Options set up an Agent.
type Options struct {
	Host Host
	// Local came from the file at Path, which is read again at each Reload.
	Local  *config.Config
	Path   string
	Reload <-chan os.Signal
}

// Agent keeps a gateway on the configuration that it should have.
type Agent struct {
	Options
	shown atomic.Pointer[report.Configuration]

	wanted           *config.Config
	pending, refusal string
}

// New returns an agent that has yet to Boot.
func New(o Options) *Agent { return &Agent{Options: o} }

// Boot starts the gateway.
func (a *Agent) Boot(start func(*config.Config) error) error {
	a.show()
	return start(a.Local)
}

// Configuration may be called from any goroutine, and waits for nothing.
func (a *Agent) Configuration() report.Configuration { return *a.shown.Load() }

// Run works until ctx ends.
func (a *Agent) Run(ctx context.Context) {
	for {
		var retry <-chan time.Time
		if a.wanted != nil {
			retry = time.After(retryEvery)
		}
		select {
		case <-ctx.Done():
			return
		case <-a.Reload:
			var err error
			if a.wanted, err = config.Load(a.Path); err != nil {
				a.refuse(err)
			}
		case <-retry:
		}
		if a.wanted != nil {
			a.step()
		}
		a.show()
	}
}

func (a *Agent) step() {
	err := a.Host.Apply(a.wanted)
	if wait, ok := errors.AsType[Wait](err); ok {
		if pending := "the local file waits: " + string(wait); pending != a.pending {
			a.pending = pending
			a.record(report.ConfigWaiting, pending)
		}
	} else if err != nil {
		a.refuse(err)
	} else {
		a.wanted, a.pending, a.refusal = nil, "", ""
		a.record(report.ConfigApplied, "the local file")
	}
}

func (a *Agent) refuse(err error) {
	a.wanted, a.pending, a.refusal = nil, "", "the local file: "+strings.Join(strings.Fields(err.Error()), " ")
	a.record(report.ConfigRefused, a.refusal)
}

func (a *Agent) record(kind report.Kind, detail string) {
	a.Host.Record(report.Event{Time: time.Now(), Kind: kind, Detail: detail})
}

func (a *Agent) show() {
	a.shown.Store(&report.Configuration{Source: report.FromFile, Pending: a.pending, Refusal: a.refusal})
}
