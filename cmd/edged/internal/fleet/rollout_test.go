package fleet

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet/bundle"
	. "edged/cmd/edged/internal/fleet/fleettest" //nolint:staticcheck // it is these tests' vocabulary
	"edged/cmd/edged/internal/fleet/update"
	"edged/engine/report"
)

type idleGateway struct{ Gateway }

func (*idleGateway) Activity() update.Activity { return update.Idle }

func settle(tb testing.TB, f Folder, links, group string) {
	Write(tb, f.path(sharedFile), fmt.Sprintf("gateway: {domain: example.org}\nfleet: {name: county, %s}\n"+
		"users: [{id: ann, password: a-secret}]\ngroups: [{id: %s, members: [ann]}]\n", links, group))
}

func newFleet(tb testing.TB, vehicles int, links string) Folder {
	f := Folder{Dir: tb.TempDir(), Warn: func(string) {}}
	Must(f.Keygen())
	settle(tb, f, links, "first")
	sheet := "vehicle\n"
	for i := range vehicles {
		sheet += fmt.Sprintf("v%d\n", i)
	}
	Write(tb, f.path(vehiclesFile), sheet)
	Must(f.Enrol(nil, false))
	return f
}

func via(b *Broker) string { return fmt.Sprintf("broker: %q, ca: %q", b.URL, b.CA) }

// drive runs the real update client of a vehicle.
func drive(tb testing.TB, f Folder, vehicle int) *update.Agent {
	return install(tb, f, vehicle).Agent
}

// router is a vehicle's, with what enrol wrote for it.
type router struct {
	*update.Agent
	idleGateway
	local    *config.Config
	stateDir string
	stop     func()
}

func install(tb testing.TB, f Folder, vehicle int) *router {
	enrolled, etc := f.private(fmt.Sprint("enrolled/v", vehicle)), tb.TempDir()
	if _, err := os.Stat(enrolled + ".files"); err == nil {
		Must(0, os.CopyFS(etc, os.DirFS(enrolled+".files")))
	}
	r := &router{local: Must(config.Parse(filepath.Join(etc, "gateway.yaml"), Must(os.ReadFile(enrolled+".yaml")))), stateDir: tb.TempDir()}
	r.start(tb)
	return r
}

func (r *router) start(tb testing.TB) {
	agent := update.New(update.Options{Host: &r.idleGateway, Local: r.local, StateDir: r.stateDir})
	if err := agent.Boot(r.Apply); err != nil {
		tb.Fatal(err)
	}
	ctx, cancel := context.WithCancel(tb.Context())
	var running sync.WaitGroup
	running.Go(func() { agent.Run(ctx) })
	r.Agent, r.stop = agent, func() { cancel(); running.Wait() }
	tb.Cleanup(r.stop)
}

func awaitReports(tb testing.TB, f Folder, count int) { awaitReportsAs(tb, f, Reach{}, count) }

func awaitReportsAs(tb testing.TB, f Folder, reach Reach, count int) {
	Eventually(tb, "the vehicles' reports", func() bool {
		_, all, _ := f.Status(tb.Context(), reach)
		heard := 0
		for _, h := range all {
			if h.V > 0 && !h.Offline() {
				heard++
			}
		}
		return heard == count
	})
}

func push(tb testing.TB, f Folder, to string, stages ...string) (Progress, error) {
	return f.Push(tb.Context(), Push{To: to, Stages: stages, Wait: time.Minute, Progress: func(Progress) {}})
}

func wantDone(tb testing.TB, count int) func(Progress, error) {
	return func(p Progress, err error) {
		tb.Helper()
		if err != nil || len(p.Done) != count {
			tb.Fatalf("want %d done, got %+v, %v", count, p, err)
		}
	}
}

func TestPushHaltsAtTheFirstFailureAndFollowsTheFleetToANewBroker(t *testing.T) {
	t.Parallel()
	broker := NewBroker(t)
	f := newFleet(t, 4, via(broker))
	Must(f.Build(0))
	last := drive(t, f, 3)
	drive(t, f, 1)
	drive(t, f, 2)
	awaitReports(t, f, 3)
	wantDone(t, 3)(push(t, f, "", "1", "50%"))

	for group, cause := range map[string]string{"poison": "cannot start", "sickness": "the gateway worked before"} {
		settle(t, f, via(broker)+", trial: 1s", group)
		Must(f.Build(0))
		p, err := push(t, f, "", "1")
		if err == nil || p.Sent != 1 || len(p.Failed) != 1 || !strings.Contains(p.Failed[0], cause) || last.Configuration() != (report.Configuration{Serial: 1, Source: report.FromMQTT}) {
			t.Fatalf("%s: %+v, %v; the last vehicle has %+v", group, p, err, last.Configuration())
		}
	}

	settle(t, f, via(NewBroker(t)), "moved")
	Must(f.Build(0))
	wantDone(t, 3)(push(t, f, "", "1"))
}

func TestATaggedStageGoesFirstAndItsFailureSparesTheRest(t *testing.T) {
	t.Parallel()
	broker := NewBroker(t)
	f := newFleet(t, 4, via(broker))
	Write(t, f.path(vehiclesFile), "vehicle,tags\nv0,\nv1,Training north\nv2,north\nv3,training\n")
	Must(f.Build(0))
	agents := []*update.Agent{drive(t, f, 0), drive(t, f, 1), drive(t, f, 2), drive(t, f, 3)}
	awaitReports(t, f, 4)
	if p, err := push(t, f, "", "reserve"); err == nil || !strings.Contains(err.Error(), `"reserve" is not`) || p.Sent > 0 {
		t.Fatalf("a tag that nobody has: %+v, %v", p, err)
	}
	doneAfter := map[int]string{}
	wantDone(t, 4)(f.Push(t.Context(), Push{Stages: []string{"TRAINING", "north"}, Wait: time.Minute, Progress: func(p Progress) {
		doneAfter[p.Stage] = strings.Join(p.Done, " ")
	}}))
	if got := fmt.Sprint(doneAfter); got != "map[1:v1 v3 2:v1 v3 v2 3:v1 v3 v2 v0]" {
		t.Errorf("the stages were %s", got)
	}

	settle(t, f, via(broker), "poison")
	Must(f.Build(0))
	if p, err := push(t, f, "", "training"); err == nil || p.Sent != 2 || agents[0].Configuration().Refusal+agents[2].Configuration().Refusal != "" {
		t.Errorf("a release that fails in training: %+v, %v", p, err)
	}
}

func TestVehiclePollsWithETagsAndPutsItsReports(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	var unchanged, requests atomic.Int32
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		path := filepath.Join(root, filepath.Base(r.URL.Path))
		data, err := os.ReadFile(path)
		switch w.Header().Set("ETag", `"`+bundle.Digest(data)+`"`); {
		case r.Method == http.MethodPut:
			data, _ = io.ReadAll(r.Body)
			_ = os.WriteFile(path, data, 0o600)
		case strings.HasSuffix(path, bundle.Extension) && requests.Add(1) == 1:
			w.WriteHeader(http.StatusServiceUnavailable)
		case err != nil:
			http.NotFound(w, r)
		case r.Header.Get("If-None-Match") == w.Header().Get("ETag"):
			unchanged.Add(1)
			w.WriteHeader(http.StatusNotModified)
		default:
			_, _ = w.Write(data)
		}
	}))
	t.Cleanup(server.Close)
	f := newFleet(t, 1, fmt.Sprintf("url: %q, report_url: %[1]q, poll: 100ms, ca: %q", server.URL, PEM(server.Certificate().Raw)))
	Must(f.Build(0))
	agent := drive(t, f, 0)
	awaitReports(t, f, 1)
	wantDone(t, 1)(push(t, f, root))
	Eventually(t, "a 304", func() bool { return unchanged.Load() > 0 })
	if got := agent.Configuration().Source; got != report.FromHTTPS {
		t.Errorf("it came by %s", got)
	}
}

func TestVehicleTakesABundleFromAStick(t *testing.T) {
	t.Parallel()
	stick := t.TempDir()
	f := newFleet(t, 1, fmt.Sprintf("folder: %q", stick))
	Must(f.Build(0))
	agent := drive(t, f, 0)
	Must(push(t, f, stick))
	Eventually(t, "the bundle", func() bool {
		return agent.Configuration() == report.Configuration{Serial: 1, Source: report.FromFolder}
	})
}

func TestKeysRotateEvenForAVehicleThatSleptAndMinisignAgrees(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1, "trial: 1m")
	minisign := func(args ...string) {
		if out, err := exec.Command("minisign", args...).CombinedOutput(); err != nil {
			t.Fatalf("minisign %v: %v\n%s", args, err, out)
		}
	}
	agent, oldPublic, oldSecret := drive(t, f, 0), Must(filesIn(f.path(keysDir), ".pub"))[0], Must(filesIn(f.private(""), ".key"))[0]
	build := func(serial uint64) []byte { return Must(os.ReadFile(Must(f.Build(serial)).bundlePath("v0"))) }
	byOldKey := build(1)
	line, signature, _ := strings.Cut(string(byOldKey), "\n")
	Write(t, f.path("m"), line+"\n")
	Write(t, f.path("m.minisig"), signature)
	minisign("-V", "-H", "-m", f.path("m"), "-p", oldPublic)
	if settings := Must(Must(bundle.Parse(byOldKey)).Settings(Must(f.archive()).String())); strings.Contains(line, "a-secret") || !strings.Contains(string(settings), "a-secret") {
		t.Error("the secret is in the clear, or is lost")
	}

	minisign("-G", "-W", "-p", f.path(keysDir, "new.pub"), "-s", f.private("new.key"))
	Must(0, os.Remove(oldPublic))
	byBoth := build(2)
	Must(0, os.Rename(oldSecret, f.path("stolen")))
	byNewKey := build(3)
	Write(t, f.path("m"), strings.Replace(line, `"serial":1`, `"serial":9`, 1)+"\n")
	minisign("-S", "-m", f.path("m"), "-s", f.path("stolen"))
	byThief := append(Must(os.ReadFile(f.path("m"))), Must(os.ReadFile(f.path("m.minisig")))...)

	for i, step := range []struct {
		data  []byte
		taken bool
	}{{byNewKey, false}, {byBoth, true}, {byThief, false}, {byNewKey, true}} {
		if err := agent.Offer(context.Background(), step.data, report.FromAPI); (err == nil) != step.taken || err != nil && !strings.Contains(err.Error(), "trusts") {
			t.Errorf("step %d: %v", i, err)
		}
	}
}

// The time is from the start of a push to the last vehicle's report.
func BenchmarkPushTo500Vehicles(b *testing.B) {
	const vehicles, limit = 500, 10 * time.Second
	f := newFleet(b, vehicles, via(NewBroker(b)))
	Must(f.Build(0))
	for i := range vehicles {
		drive(b, f, i)
	}
	awaitReports(b, f, vehicles)
	for b.Loop() {
		began := time.Now()
		if wantDone(b, vehicles)(push(b, f, "", "1", "10%")); time.Since(began) > limit {
			b.Errorf("it took %v", time.Since(began))
		}
		b.StopTimer()
		Must(f.Build(0))
		b.StartTimer()
	}
}
