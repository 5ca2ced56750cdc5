package daemon

import (
	"bufio"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/console"
	"edged/cmd/edged/internal/journal"
	"edged/hal"
)

const station = `
version: 1
gateway: {name: station, domain: example.org}
sip: {listen: ["udp://127.0.0.1:0"]}
console: {listen: "127.0.0.1:0", token: a-token-for-this-test}
`

// run starts a daemon, and returns once its log has held each of the awaited texts.
func run(t *testing.T, stateDir string, awaited ...string) (client *console.Client, stop func()) {
	t.Helper()
	loaded, err := config.Parse("gateway.yaml", []byte(station))
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	reader, writer := io.Pipe()
	result := make(chan error, 1)
	go func() {
		defer writer.Close()
		result <- Run(ctx, Options{Config: loaded, StateDir: stateDir, Version: "test", Log: writer})
	}()
	stop = func() {
		cancel()
		if err := <-result; err != nil {
			t.Error(err)
		}
	}

	log, lines := "", bufio.NewScanner(reader)
	for _, text := range append(awaited, "url=") {
		for !strings.Contains(log, text) {
			if !lines.Scan() {
				stop()
				t.Fatalf("no %q in the log:\n%s", text, log)
			}
			log += lines.Text() + "\n"
		}
	}
	go func() { _, _ = io.Copy(io.Discard, reader) }()
	_, url, _ := strings.Cut(log, "url=")
	if client, err = console.NewClient(strings.Fields(url)[0], loaded.Console.Token); err != nil {
		t.Fatal(err)
	}
	return client, stop
}

func TestStationRunsWithoutACabAndJournalsItsStop(t *testing.T) {
	dir := t.TempDir()
	client, stop := run(t, dir)
	if snapshot, err := client.Status(); err != nil || !snapshot.Healthy {
		t.Errorf("got %+v, %v", snapshot, err)
	}
	if err := client.Press(hal.PTT); err == nil || !strings.Contains(err.Error(), "no cab") {
		t.Errorf("a press gave %v", err)
	}
	stop()
	contents, err := journal.Read(dir)
	if r := contents.Records; err != nil || len(r) < 2 || r[0].Kind != journal.Started || r[len(r)-1].Kind != journal.Stopped {
		t.Errorf("the journal holds %+v, %v", contents, err)
	}
}

func TestUnusableStateDirectoryIsAFaultAndNotAnExit(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	client, stop := run(t, file, "the journal cannot be written")
	defer stop()
	if snapshot, err := client.Status(); err != nil || !snapshot.Healthy || len(snapshot.Faults) == 0 {
		t.Errorf("got %+v, %v", snapshot, err)
	}
}

func TestStateDirectoryServesOneGatewayAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		unlock, err := lockStateDir(dir)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := lockStateDir(dir); err == nil {
			t.Error("the directory was locked twice")
		}
		time.AfterFunc(lockPatience/2, unlock)
		next, err := lockStateDir(dir)
		if err != nil {
			t.Fatalf("a successor did not wait: %v", err)
		}
		next()
	})
}

func TestUnreadLogBlocksNobodyAndCountsWhatItDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		sink := newLogSink(writer)
		for i := range 1 + logBacklog + 5 {
			_, _ = sink.Write([]byte("line\n"))
			if i == 0 {
				synctest.Wait()
			}
		}
		go func() {
			sink.close()
			writer.Close()
		}()
		log, _ := io.ReadAll(reader)
		if got := strings.Count(string(log), "line\n"); got != 1+logBacklog || !strings.Contains(string(log), "count=5\n") {
			t.Errorf("%d lines got through, beginning %.80q", got, log)
		}
	})
}
