package journal

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"edged/engine/report"
)

// rig is a disk that fails on demand, and the list of faults.
type rig struct {
	mu      sync.Mutex
	err     error
	hang    chan struct{}
	written []report.Event
	syncs   int
	faults  []string
}

func (r *rig) write(events []report.Event, sync bool) (int, error) {
	if r.hang != nil {
		<-r.hang
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err != nil {
		return 0, r.err
	}
	r.written = append(r.written, events...)
	if sync {
		r.syncs++
	}
	return len(events), nil
}

func (r *rig) close() {}

func (r *rig) repair() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.err = nil
}

func (r *rig) RaiseFault(f report.Fault) { r.note(f.Message) }

func (r *rig) ClearFault(report.FaultCode) { r.note("cleared") }

func (r *rig) note(text string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.faults = append(r.faults, strings.TrimPrefix(text, "the journal cannot be written: "))
}

func (r *rig) expect(t *testing.T, want string) {
	t.Helper()
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	if got := fmt.Sprintf("%d written, %d syncs, faults %v", len(r.written), r.syncs, r.faults); got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

func start(r *rig) *Journal {
	j := newOn(r)
	j.Start(r)
	return j
}

func TestRoutineRecordsShareASyncAndEmergenciesDoNotWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{}
		j := start(r)
		defer j.Close()
		j.Add(report.Event{Kind: report.Pressed})
		for range 29 {
			j.Add(grant(""))
			time.Sleep(time.Second)
		}
		r.expect(t, "29 written, 0 syncs, faults []")
		time.Sleep(time.Hour)
		r.expect(t, "29 written, 1 syncs, faults []")
		j.Add(report.Event{Kind: report.AlertRaised})
		r.expect(t, "30 written, 2 syncs, faults []")
	})
}

func TestFullDiskIsAFaultAndKeepsEmergenciesLongest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{err: syscall.ENOSPC}
		j := start(r)
		defer j.Close()
		j.Add(report.Event{Kind: report.EmergencyRaised})
		for range maxWaiting + 9 {
			j.Add(grant(""))
		}
		time.Sleep(time.Minute)
		r.expect(t, "0 written, 0 syncs, faults [no space left on device]")

		r.repair()
		time.Sleep(retryAfter)
		r.expect(t, "4097 written, 1 syncs, faults [no space left on device cleared]")
		if !strings.Contains(r.written[0].Detail, " 10 records") || r.written[1].Kind != report.EmergencyRaised {
			t.Errorf("the journal goes on with %+v", r.written[:2])
		}
	})
}

func TestHungDiskIsAFaultAndBlocksNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{hang: make(chan struct{})}
		j := start(r)
		j.Add(grant(""))
		time.Sleep(slowAfter)
		r.expect(t, "0 written, 0 syncs, faults [the disk does not answer]")
		j.Add(grant(""))
		j.Close()
		close(r.hang)
	})
}

func TestEventsReachTheFilesClipped(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "state")
	j := New(dir)
	j.Add(grant("x" + strings.Repeat("é", 5000)))
	j.Start(&rig{})
	j.Close()
	<-j.stopped
	want := "x" + strings.Repeat("é", 511) + "…"
	if got := mustRead(t, dir).Records; len(got) != 1 || got[0].Detail != want {
		t.Fatalf("got %+v", got)
	}
}

func TestUnusableStateDirectoryIsAFault(t *testing.T) {
	file, r := filepath.Join(t.TempDir(), "file"), &rig{}
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	j := New(file)
	j.Start(r)
	j.Close()
	<-j.stopped
	if len(r.faults) != 1 || !strings.Contains(r.faults[0], "not a directory") {
		t.Fatalf("faults: %q", r.faults)
	}
}

func TestSteadyEventsDoNotPutOffTheRetry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{err: syscall.EROFS}
		j := start(r)
		defer j.Close()
		j.Add(grant(""))
		r.expect(t, "0 written, 0 syncs, faults [read-only file system]")
		r.repair()
		for range 5 {
			j.Add(grant(""))
			time.Sleep(retryAfter / 5)
		}
		r.expect(t, "6 written, 1 syncs, faults [read-only file system cleared]")
	})
}

func TestLinksAndMergesAreRecorded(t *testing.T) {
	for _, kind := range []report.Kind{report.LinkUp, report.LinkDown, report.LocalOnly, report.Linked, report.Merged, report.Split} {
		if importanceOf(kind) != routine {
			t.Errorf("%s is not a routine record", kind)
		}
	}
}
