package update

import (
	"context"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet/bundle"
	. "edged/cmd/edged/internal/fleet/fleettest" //nolint:staticcheck // it is these tests' vocabulary
	"edged/engine/report"
)

type testHost struct {
	Gateway
	activity atomic.Int32
}

func (h *testHost) Activity() Activity { return Activity(h.activity.Load()) }

func sample(name string) string { return string(Must(os.ReadFile("testdata/" + name))) }

// start boots the sample's vehicle, with more in its fleet section.
func start(t *testing.T, dir, more string, host *testHost, machine boot) (a *Agent, stop func()) {
	a = New(Options{Host: host, Local: Must(config.Parse("gateway.yaml", []byte(sample("gateway.yaml")+more))), StateDir: dir})
	a.firmware.machine = func() boot { return machine }
	Must(0, a.Boot(host.Apply))
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { a.Run(ctx) })
	t.Cleanup(running.Wait)
	return a, func() { cancel(); running.Wait() }
}

func TestVersion1BundleAndStateAreStillRead(t *testing.T) {
	dir, host := t.TempDir(), new(testHost)
	Write(t, filepath.Join(dir, "fleet/state.json"), sample("state-v1.json"))
	a, _ := start(t, dir, "", host, boot{})
	if got := a.Configuration(); got != (report.Configuration{Serial: 1, Source: report.FromAPI}) || !Has(host.InForce.Load(), "first") {
		t.Errorf("it boots with %+v", got)
	}
	windows := strings.ReplaceAll(sample("v1.bundle"), "\n", "\r\n")
	if err := a.Offer(t.Context(), []byte(windows), report.FromFolder); err != nil || !Has(host.InForce.Load(), "second") {
		t.Errorf("the bundle is not in force: %v", err)
	}
}

func TestVersion1BundleWithFilesIsStillRead(t *testing.T) {
	a := New(Options{StateDir: t.TempDir()})
	s := Must(a.compose(Must(config.Load("testdata/gateway-files.yaml")), &held{File: sample("v1-files.bundle")}))
	if areas := s.config.Gateway.Areas; len(areas) != 1 || len(areas[0].Polygons) != 1 || areas[0].File != s.files[0] {
		t.Errorf("the areas are %+v", areas)
	}
}

func TestBundleThatEndsEdgedThreeTimesIsGivenUp(t *testing.T) {
	for starts, serial := range map[int]uint64{maxStarts - 1: 2, maxStarts: 1} {
		dir := t.TempDir()
		next := fmt.Sprintf(`"highest": 2, "next": {"serial": 2, "file": %q, "starts": %d}`, sample("v1.bundle"), starts)
		Write(t, filepath.Join(dir, "fleet/state.json"), strings.Replace(sample("state-v1.json"), `"highest": 1`, next, 1))
		a, _ := start(t, dir, "", new(testHost), boot{})
		if err := a.Offer(t.Context(), []byte(sample("v1.bundle")), report.FromMQTT); a.Configuration().Serial != serial || (err == nil) != (serial == 2) {
			t.Errorf("after %d starts: %+v, %v", starts, a.Configuration(), err)
		}
	}
}

// Two scripts stand in for rauc and reboot.
func TestFirmwareIsResumedInstalledAndRebootedIntoOnlyWhenIdle(t *testing.T) {
	const image = "a whole firmware image"
	dir, host, sum := t.TempDir(), new(testHost), fmt.Sprintf("%x", sha256.Sum256([]byte(image)))
	var asked atomic.Value
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked.Store(r.Header.Get("Range"))
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(image))
	}))
	defer server.Close()
	Write(t, filepath.Join(dir, "fleet", sum+imageExtension), image[:7])
	Write(t, filepath.Join(dir, "rauc"), `[ "$1" = install ] && cat "$2" >>"$0.slot"`)
	Write(t, filepath.Join(dir, "reboot"), `: >"$0.done"`)
	naming := func(sum string) string {
		return fmt.Sprintf("  firmware: {url: %q, sha256: %s}\n  install_command: sh %s/rauc install\n  reboot_command: sh %[3]s/reboot\n", server.URL, sum, dir)
	}
	await := func(a *Agent, news string) {
		t.Helper()
		Eventually(t, news, func() bool {
			data, _ := a.reports.Get()
			return strings.Contains(string(data), news)
		})
	}
	rebooted := func() bool { return os.Remove(filepath.Join(dir, "reboot.done")) == nil }

	host.activity.Store(int32(Call))
	a, stop := start(t, dir, naming(sum), host, boot{"1", "A"})
	if await(a, "the reboot waits"); rebooted() || asked.Load() != "bytes=7-" {
		t.Errorf("it rebooted in a call, or asked for %v", asked.Load())
	}
	host.activity.Store(int32(Idle))
	Eventually(t, "the reboot", rebooted)
	stop()
	for _, c := range []struct{ sum, slot, news string }{
		{sum, "B", "is running, in slot B"}, {sum, "A", "went back to slot A"}, {strings.Repeat("a", 64), "A", "does not have the SHA-256"},
	} {
		a, stop := start(t, dir, naming(c.sum), host, boot{"2", c.slot})
		await(a, c.news)
		stop()
	}
	if slot := string(Must(os.ReadFile(filepath.Join(dir, "rauc.slot")))); slot != image || rebooted() {
		t.Errorf("rauc was given %q, or there was another reboot", slot)
	}
}

func FuzzBundle(f *testing.F) {
	good := Must(bundle.Parse([]byte(sample("v1.bundle"))))
	f.Add([]byte(sample("v1.bundle")))
	f.Add([]byte(sample("v1.bundle")[:900]))
	f.Fuzz(func(t *testing.T, data []byte) {
		if b, err := bundle.Parse(data); err == nil && b.Verify(good.Keys) == nil && (b.Serial != good.Serial || b.Vehicle != good.Vehicle) {
			t.Errorf("a forgery passes: %+v", b.Header)
		}
	})
}
