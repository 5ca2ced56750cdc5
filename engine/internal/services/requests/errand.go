package requests

import (
	"errors"
	"fmt"
	"slices"

	"edged/engine/internal/clock"
	"edged/engine/internal/services"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// maxErrands bounds the operator's requests that await a response.
const maxErrands = 256

// errand is a request that the gateway makes with no client of its own, as at a
// station. Its response stops here.
type errand struct {
	Ask
	as      settings.ID
	timeout clock.Timer
	done    func(error)
}

// Make sends a request in a user's name and with its permissions, or in the
// gateway's own if as is empty. It calls done once.
func (d *Desk) Make(as settings.ID, ask Ask, done func(error)) {
	from := d.Self()
	if as != "" {
		from = &services.Party{ID: as, Profile: d.Settings.User(as)}
	}
	info, err := ask.Info(from.ID)
	switch {
	case err != nil:
	case as != "" && from.Profile == nil:
		err = fmt.Errorf("this gateway has no user %s to ask for", as.Name())
	case as == "" && !rules[info.Request].onGroup:
		err = fmt.Errorf("%s needs a user to ask for, since the gateway itself cannot be called", ask.Service)
	case len(d.errands) >= maxErrands:
		err = errors.New("too many requests are awaiting a response")
	}
	if err != nil {
		done(err)
		return
	}
	e := &errand{Ask: ask, as: from.ID, done: done}
	d.errands = append(d.errands, e)
	d.Clock.Start(&e.timeout, ResponseWait, func() { d.conclude(e, "no response") })
	failed := func(refusal signal.Response) { d.conclude(e, refusal.Reason()) }
	request := signal.Request{Content: signal.Content{Info: &info, Recipients: []settings.ID{ask.To}}}
	if response := d.journalled(from, &request, failed); !response.Status.Success() {
		failed(response)
	}
}

// concludes reports whether a MESSAGE was the outcome of an errand.
func (d *Desk) concludes(from, to settings.ID, info *body.Info) bool {
	i := slices.IndexFunc(d.errands, func(e *errand) bool { return e.as == to && e.To == from && Answers(info, e.Service) })
	if i >= 0 {
		d.conclude(d.errands[i], Failure(info))
	}
	return i >= 0
}

func (d *Desk) conclude(e *errand, failure string) {
	i := slices.Index(d.errands, e)
	if i < 0 {
		return
	}
	d.errands = slices.Delete(d.errands, i, i+1)
	e.timeout.Stop()
	var err error
	outcome := string(report.Succeeded)
	if failure != "" {
		err, outcome = fmt.Errorf("%s failed: %s", e.Service, failure), string(report.Failed)+": "+failure
	}
	d.Emit(report.Event{Kind: report.Answered, User: e.as, Detail: fmt.Sprintf("%s for %s, from the console: %s", e.Service, e.To.Name(), outcome)})
	e.done(err)
}

// Close gives up on every errand.
func (d *Desk) Close() {
	for _, e := range slices.Clone(d.errands) {
		d.conclude(e, "the gateway is stopping")
	}
}
