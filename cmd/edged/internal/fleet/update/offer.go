package update

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"edged/cmd/edged/internal/fleet/bundle"
	"edged/engine/report"
)

// offer is a file that has arrived by any way.
type offer struct {
	data   []byte
	source report.ConfigSource
	answer chan error
	// retryAt is set for one that failed only for the disk.
	retryAt time.Time
}

// Offer returns once a bundle is stored and has been tried, or with the reason
// why it is refused. One that is already in hand is no error.
func (a *Agent) Offer(ctx context.Context, data []byte, source report.ConfigSource) error {
	o := offer{data: data, source: source, answer: make(chan error, 1)}
	select {
	case a.offers <- o:
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case err := <-o.answer:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (a *Agent) verdict(o offer, err error) error {
	digest := bundle.Digest(o.data)
	for _, r := range []*refusal{a.state.Undone, a.refusal} {
		if err == nil && r != nil && r.Digest == digest {
			err = errors.New(r.Reason)
		}
	}
	return err
}

// consider makes a file the next bundle, or refuses it. A refusal leaves the state as it is.
func (a *Agent) consider(o offer) error {
	digest := bundle.Digest(o.data)
	if a.has(digest) {
		// The source is back to what it should hold.
		if a.rejected != nil && a.rejected.source == o.source && a.refusal != nil && a.refusal.Digest == bundle.Digest(a.rejected.data) {
			a.rejected, a.refusal = nil, nil
		}
		return nil
	}
	r, subject := &refusal{Digest: digest}, "a file"
	b, err := bundle.Parse(o.data)
	if err == nil {
		r.Serial, subject = b.Serial, fmt.Sprint("bundle ", b.Serial)
		err = a.accept(b, o)
	}
	if err == nil {
		return nil
	}
	if o.retryAt = (time.Time{}); errors.Is(err, errFilesNotStored) {
		o.retryAt = time.Now().Add(idleEvery)
	}
	r.Reason = reason(subject+", by "+string(o.source), err)
	if a.refusal == nil || *a.refusal != *r {
		a.record(report.ConfigRefused, r.Reason)
	}
	// A stick with an old bundle must not hide why a newer one was undone.
	if undone := a.state.Undone; undone == nil || r.Serial == 0 || r.Serial >= undone.Serial {
		a.refusal, a.rejected = r, &o
	}
	return errors.New(r.Reason)
}

func (a *Agent) retryRejected() {
	if o := a.rejected; o != nil {
		a.rejected = nil
		_ = a.consider(*o) // it shows its own refusal
	}
}

func (a *Agent) has(digest string) bool {
	is := func(h *held) bool { return h != nil && bundle.Digest([]byte(h.File)) == digest }
	return a.isMember() && (is(a.state.Good) || is(a.state.Next) || a.state.Undone != nil && a.state.Undone.Digest == digest)
}

func (a *Agent) accept(b *bundle.Bundle, o offer) error {
	own := &a.Local.Fleet
	if !own.Enrolled() {
		return errors.New("this gateway is in no fleet: its configuration has no fleet.keys")
	}
	if !a.loaded {
		return errors.New("the state directory cannot be read, so a replay could not be told")
	}
	s := a.state
	if !a.isMember() {
		s = &state{Version: stateVersion, Fleet: own.Name, Vehicle: a.Local.VehicleName(), Installed: s.Installed}
	}
	if err := b.Verify(s.trusted(own.Keys)); err != nil {
		return err
	}
	if b.Fleet != s.Fleet || b.Vehicle != s.Vehicle {
		return fmt.Errorf("it is for %s/%s, and this is %s/%s", b.Fleet, b.Vehicle, s.Fleet, s.Vehicle)
	}
	if b.Serial <= s.Highest {
		return fmt.Errorf("it is not newer than serial %d, which this vehicle has had", s.Highest)
	}
	next := &held{Header: b.Header, Source: o.source, File: string(o.data), Worked: a.working()}
	change, err := a.compose(a.Local, next)
	if err != nil {
		return err
	}
	if s.Next != nil {
		next.Worked = slices.Compact(slices.Sorted(slices.Values(append(next.Worked, s.Next.Worked...))))
	}
	s.Next, s.Highest, s.Undone = next, b.Serial, nil
	a.state, a.refusal, a.rejected = s, nil, nil
	if a.wantedBundle() == next {
		a.change = &change // countStart saves
	} else {
		a.save()
	}
	return nil
}
