package fleet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"edged/cmd/edged/internal/atomicfile"
	"edged/cmd/edged/internal/fleet/bundle"
	"edged/cmd/edged/internal/fleet/transport"
	"edged/cmd/edged/internal/plain"
)

const lookEvery = 50 * time.Millisecond

// Push says how a release is rolled out.
type Push struct {
	Reach
	// To is a web server's folder or a stick, which stands in for the brokers.
	To string
	// Stages are each a count, a percentage or a tag. The rest of the fleet follows the last.
	Stages []string
	// Wait bounds each stage. With 0, all go at once and no report is awaited.
	Wait        time.Duration
	MaxFailures int
	Progress    func(Progress)
}

// Progress is a roll-out at one instant. Its lists are of vehicles.
type Progress struct {
	Serial        uint64
	Stage, Stages int
	Total, Sent   int
	Done, Off     []string
	// Waiting and Failed have each vehicle's reason too.
	Waiting, Failed []string
}

// Bar is the progress on one line.
func (p Progress) Bar() string {
	const width = 30
	done, sent := len(p.Done)*width/p.Total, p.Sent*width/p.Total
	bar := strings.Repeat("#", done) + strings.Repeat("-", sent-done) + strings.Repeat(" ", width-sent)
	return fmt.Sprintf("stage %d/%d [%s] %d/%d done, %d waiting, %d off, %d failed",
		p.Stage, p.Stages, bar, len(p.Done), p.Total, len(p.Waiting), len(p.Off), len(p.Failed))
}

// Summarise writes how a roll-out ended.
func (p Progress) Summarise(out io.Writer) {
	fmt.Fprintf(out, "Release %d was sent to %d of %d, and %d confirmed it.\n", p.Serial, p.Sent, p.Total, len(p.Done))
	if len(p.Off) > 0 {
		fmt.Fprintf(out, "Not heard from, and will take it when next in reach: %s\n", some(p.Off))
	}
	for _, line := range p.Waiting {
		fmt.Fprintln(out, "Waiting:", plain.Text(line))
	}
	for _, line := range p.Failed {
		fmt.Fprintln(out, "FAILED:", plain.Text(line))
	}
}

type rollout struct {
	Push
	*office
	bundles map[string][]byte
	digests map[string]string
	// before is what was known when each vehicle's turn came.
	before map[string]transport.Heard
	sent   []string
	now    Progress
}

// Push rolls out the latest release. It halts, with an error, when more vehicles
// fail than are allowed to, or when a stage has nobody to vouch for it.
func (f Folder) Push(ctx context.Context, p Push) (Progress, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	r, err := f.prepare(ctx, p)
	if err != nil {
		return Progress{}, err
	}
	heard, err := r.heard(ctx)
	if err != nil {
		return Progress{}, err
	}
	stages, err := r.plan(heard)
	if err != nil {
		return Progress{}, err
	}
	r.now = Progress{Serial: r.release.Serial, Stages: len(stages), Total: len(r.bundles)}
	for _, stage := range stages {
		r.now.Stage++
		if err := r.runStage(ctx, stage); err != nil {
			return r.now, err
		}
	}
	return r.now, nil
}

func (f Folder) prepare(ctx context.Context, p Push) (*rollout, error) {
	release, err := f.release(0)
	if err != nil {
		return nil, err
	}
	keys, err := f.publicKeys()
	if err != nil {
		return nil, err
	}
	r := &rollout{Push: p, bundles: map[string][]byte{}, digests: map[string]string{}, before: map[string]transport.Heard{}}
	for _, name := range release.names() {
		if r.bundles[name], _, err = release.verified(name, keys); err != nil {
			return nil, err
		}
		r.digests[name] = bundle.Digest(r.bundles[name])
	}
	if p.To == "" {
		if r.office, err = f.connect(ctx, p.Reach, release); err == nil && len(r.brokers) == 0 {
			err = errors.New("the release names no fleet.broker: give --broker, or --to for a web server's folder or a stick")
		}
		return r, err
	}
	// A stick that is not mounted must not become a folder on this disk.
	if info, err := os.Stat(p.To); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("%s is not a folder: make it, or mount it", p.To)
	}
	if p.Wait == 0 {
		release.Reports = nil
	}
	if r.office = (&office{reach: p.Reach, release: release}); r.isDeaf() {
		r.Wait = 0
	}
	return r, nil
}

func (r *rollout) runStage(ctx context.Context, stage []string) error {
	heard, _ := r.heard(ctx) // reports that cannot be read vouch for nothing
	for _, name := range stage {
		r.before[name] = heard[name]
	}
	if err := r.send(stage); err != nil {
		return err
	}
	r.sent = append(r.sent, stage...)
	isLast := r.now.Stage == r.now.Stages
	for deadline := time.Now().Add(r.Wait); ; {
		late := !time.Now().Before(deadline)
		heard, _ = r.heard(ctx)
		busy := r.count(heard, stage, late && !isLast)
		r.Progress(r.now)
		switch {
		case len(r.now.Failed) > r.MaxFailures:
			return errors.New("halted for the failures above: mend the settings and build again, or go back with: edged fleet rollback")
		case busy && !late:
		case len(r.now.Done) == 0 && !isLast:
			return errors.New("halted, since no vehicle has confirmed the release: push again later, or send it to all with --stages 100%")
		default:
			return nil
		}
		select {
		case <-time.After(lookEvery):
		case <-ctx.Done():
			return errors.New("stopped; what was sent stays sent, and another push carries on")
		}
	}
}

func (r *rollout) send(stage []string) error {
	bundles := map[string][]byte{}
	for _, name := range stage {
		if bundles[name] = r.bundles[name]; r.To != "" {
			if err := atomicfile.Write(filepath.Join(r.To, name+bundle.Extension), bundles[name], publicMode); err != nil {
				return err
			}
		}
	}
	for _, broker := range r.brokers {
		if err := broker.Publish(bundles); err != nil {
			return err
		}
	}
	return nil
}

// count sorts the vehicles that have been sent the release, and reports whether
// any of this stage may still answer. One that vanished may have been cut off by
// the release, so with strict it is a failure.
func (r *rollout) count(heard map[string]transport.Heard, stage []string, strict bool) (busy bool) {
	p := &r.now
	p.Sent, p.Done, p.Off, p.Waiting, p.Failed = len(r.sent), nil, nil, nil, nil
	for i, name := range r.sent {
		h, waiting, inStage := heard[name], "", i >= len(r.sent)-len(stage)
		switch vanished := h.Offline() && isOnline(r.before[name]); {
		case h.Serial == p.Serial && h.Pending == "":
			p.Done = append(p.Done, name)
		case h.Refused == r.digests[name]:
			p.Failed = append(p.Failed, name+": "+h.Refusal)
		case vanished && (strict || !inStage):
			p.Failed = append(p.Failed, name+": it went off the air before it confirmed")
		case vanished:
			waiting = "it has gone off the air"
		case h.V == 0 || h.Offline():
			p.Off = append(p.Off, name)
		case h.Pending != "":
			waiting = h.Pending
		default:
			waiting = "no answer yet"
		}
		if waiting != "" {
			p.Waiting, busy = append(p.Waiting, name+": "+waiting), busy || inStage
		}
	}
	return busy
}

// plan puts the vehicles that can answer first.
func (r *rollout) plan(heard map[string]transport.Heard) ([][]string, error) {
	var near, far []Member
	for _, v := range r.release.Vehicles {
		switch h := heard[v.Name]; {
		case h.Serial > r.release.Serial:
			return nil, fmt.Errorf("%s has serial %d, and the latest release here is %d: bring this folder up to date, or build with --serial %d",
				v.Name, h.Serial, r.release.Serial, h.Serial+1)
		case h.V == 0 || h.Offline():
			far = append(far, v)
		default:
			near = append(near, v)
		}
	}
	stages, err := divide(slices.Concat(near, far), r.Stages)
	switch {
	case err != nil:
		return nil, err
	case r.Wait == 0:
		return [][]string{r.release.names()}, nil
	case len(near) == 0 && len(stages) > 1:
		return nil, errors.New("no vehicle is in reach to try the release first: push later, or send it to all with --stages 100%")
	}
	return stages, nil
}
