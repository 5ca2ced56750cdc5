package e2e

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/rig"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet/fleettest"
	"edged/cmd/edged/internal/fleet/transport"
	"edged/engine/report"
)

// depot is a fleet of two, of which medic is a real gateway.
type depot struct {
	*rig.Gateway
	t      *testing.T
	dir    string
	broker *fleettest.Broker
	serial uint64
}

func newDepot(t *testing.T) *depot {
	d := &depot{t: t, dir: t.TempDir(), broker: fleettest.NewBroker(t)}
	fleettest.Write(t, filepath.Join(d.dir, "ca.pem"), d.broker.CA)
	fleettest.Write(t, filepath.Join(d.dir, "vehicles.csv"), "vehicle\nmedic\nother\n")
	d.write(crew()+"gateway: {domain: example.org}\n", d.broker.URL)
	d.fleet("keygen")
	d.fleet("enrol")
	enrolled := fleettest.Must(os.ReadFile(filepath.Join(d.dir, "private/enrolled/medic.yaml")))
	d.Gateway = rig.New(t, crew()+withCab+string(regexp.MustCompile(`(?m)^fleet:\n( .*\n)+`).Find(enrolled)))
	return d
}

func (d *depot) write(settings, broker string) {
	trial := "1m"
	if broker != d.broker.URL {
		trial = "1s"
	}
	fleettest.Write(d.t, filepath.Join(d.dir, "fleet.yaml"), fmt.Sprintf("%s\nfleet: {name: county, broker: %q, ca: ca.pem, trial: %s}\n", settings, broker, trial))
}

func (d *depot) fleet(args ...string) string {
	d.t.Helper()
	output, err := rig.Fleet(d.dir, args...)
	if err != nil {
		d.t.Fatalf("edged fleet %v: %v\n%s", args, err, output)
	}
	return output
}

// build signs the gateway's own settings, with one more group that is named for the serial.
func (d *depot) build(broker string) []byte {
	d.serial++
	d.write(crew()+fmt.Sprintf("  - {id: tac-%d, members: [ann]}\n", d.serial)+withCab+d.sockets(), broker)
	d.fleet("build")
	return d.bundle("medic")
}

// sockets are the lines of the local file that a bundle must repeat.
func (d *depot) sockets() string {
	local := string(fleettest.Must(os.ReadFile(filepath.Join(d.Dir, "gateway.yaml"))))
	return strings.Join(regexp.MustCompile(`(?m)^(gateway|sip|media):.*$`).FindAllString(local, -1), "\n")
}

func (d *depot) bundle(vehicle string) []byte {
	return fleettest.Must(os.ReadFile(filepath.Join(d.dir, "releases", fmt.Sprint(d.serial), vehicle+".bundle")))
}

func (d *depot) awaitListing(pattern string) {
	d.t.Helper()
	rig.Eventually(d.t, pattern, func() bool { return regexp.MustCompile(pattern).MatchString(d.fleet("status")) })
}

// publish goes round edged fleet push, which sends no bad bundle.
func (d *depot) publish(data []byte) {
	office := fleettest.Must(transport.Dialer{Access: config.Access{CA: d.broker.CA}}.Listen(d.t.Context(), d.broker.URL, "county"))
	must(d.t, office.Publish(map[string][]byte{"medic": data}))
}

func has(serial, settingsOf uint64) func(report.Snapshot) bool {
	return func(s report.Snapshot) bool {
		return s.Config.Serial == serial && s.Config.Pending == "" && len(s.Groups) == 2 && s.Groups[1].ID == id(fmt.Sprint("tac-", settingsOf))
	}
}

func TestFleetReachesAVehicleThatWasOffAndOutlivesABrokerRestart(t *testing.T) {
	t.Parallel()
	d := newDepot(t)
	d.build(d.broker.URL)
	d.fleet("push", "--stages", "100%")
	d.Run()
	d.Await("the first bundle", has(1, 1))
	d.awaitListing(`medic +online +1 +ready`)

	ann, bob := d.Register(as("ann")), d.Register(as("bob"))
	ann.Call(scene)
	bob.Invited()
	d.Await("the call", inCall("ann", "bob", "medic"))
	ann.Media.TakeFloor()
	stop := keepTalking(t, ann.Media)
	d.broker.Restart()
	d.build(d.broker.URL)
	d.fleet("push", "--wait", "0s")
	d.Await("the second bundle", has(2, 2))
	hears(t, bob.Media, stop())

	d.fleet("rollback")
	d.Await("the first settings again", has(3, 1))
	d.awaitListing(`medic +online +3`)
	d.Kill()
	d.awaitListing(`medic +off +3`)
}

func TestFleetRefusesEachBadBundleAndUndoesOneThatLosesTheBroker(t *testing.T) {
	t.Parallel()
	d, strangers := newDepot(t), newDepot(t)
	replayed := d.build(d.broker.URL)
	d.Run()
	d.awaitListing(`medic +online`)
	status, _ := d.PutBundle(d.build(d.broker.URL))
	equal(t, "the answer to a good bundle", status, http.StatusOK)
	good := d.build(d.broker.URL)
	for cause, data := range map[string][]byte{
		"not newer":           replayed,
		"is for county/other": d.bundle("other"),
		"was altered":         bytes.Replace(good, []byte(`"serial":3`), []byte(`"serial":4`), 1),
		"it is not signed$":   good[:bytes.IndexByte(good, '\n')+1],
		"not signed by a key": strangers.build(d.broker.URL),
		"not a bundle":        good[:100],
	} {
		d.publish(data)
		d.awaitListing(`(?m)medic +online +2 .*REFUSED.*` + cause)
		status, _ := d.PutBundle(data)
		equal(t, "the answer for "+cause, status, http.StatusUnprocessableEntity)
	}

	noBroker := httptest.NewServer(http.NotFoundHandler())
	defer noBroker.Close()
	d.publish(d.build("mqtts://" + noBroker.Listener.Addr().String()))
	d.Await("the refusal", refused("the link to the broker worked before"))
	d.Await("the last good bundle", has(2, 2))
	rig.Eventually(t, "the report", func() bool {
		return strings.Contains(d.fleet("status", "--broker", d.broker.URL, "--ca", filepath.Join(d.dir, "ca.pem")), "REFUSED bundle 4: the link")
	})
}

func TestKillDuringAnApplyLeavesTheOldOrTheNew(t *testing.T) {
	t.Parallel()
	d, random := newDepot(t), rand.New(rand.NewPCG(1, 0))
	d.publish(d.build(d.broker.URL))
	d.Run()
	d.Await("the first bundle", has(1, 1))
	office := fleettest.Must(transport.Dialer{Access: config.Access{CA: d.broker.CA}}.Listen(t.Context(), d.broker.URL, "county"))
	for range 8 {
		data := d.build(d.broker.URL)
		state := filepath.Join(d.StateDir, "fleet")
		before := fleettest.Must(os.Stat(state)).ModTime()
		go office.Publish(map[string][]byte{"medic": data}) //nolint:errcheck // the bundle's arrival is awaited
		// The folder changes as the first write begins.
		for began := time.Now(); fleettest.Must(os.Stat(state)).ModTime().Equal(before) && time.Since(began) < 5*time.Second; {
			time.Sleep(100 * time.Microsecond)
		}
		time.Sleep(time.Duration(random.Int64N(int64(4 * time.Millisecond))))
		d.Kill()
		d.Run()
		if s := d.Status(); s.Config.Serial < d.serial-1 || s.Config.Refusal != "" || len(s.Groups) != 2 {
			t.Fatalf("after a kill at serial %d: %+v", d.serial, s.Config)
		}
		d.Await("the new bundle", has(d.serial, d.serial))
	}
}

func TestABundlesFilesCostACallNoPacketAndItsSecretsStayOutOfASupportBundle(t *testing.T) {
	t.Parallel()
	const board, secret = "version: 1\nsimulated: true\n", "known-only-to-the-bundle"
	d := newDepot(t)
	for _, dir := range []string{d.Dir, d.dir} {
		fleettest.Write(t, filepath.Join(dir, "cab.yaml"), board)
	}
	local := string(fleettest.Must(os.ReadFile(filepath.Join(d.Dir, "gateway.yaml"))))
	d.Configure(strings.Replace(local, "gateway: {", "gateway: {board: cab.yaml, ", 1))
	d.Run()
	ann, bob := d.Register(as("ann")), d.Register(as("bob"))
	ann.Call(scene)
	bob.Invited()
	d.Await("the call", inCall("ann", "bob", "medic"))
	ann.Media.TakeFloor()
	stop := keepTalking(t, ann.Media)

	fleettest.Write(t, filepath.Join(d.dir, "yard.geojson"), `{"type": "Polygon", "coordinates": [[[1, 1], [2, 1], [1, 2], [1, 1]]]}`)
	// The second user's name stands for a password that has strayed into a log.
	fleettest.Write(t, filepath.Join(d.dir, "vehicles/medic.yaml"), fmt.Sprintf(
		"areas: [{name: the-yard, file: yard.geojson, alert: true}]\nusers: [{id: cy, password: %s}, {id: di, name: %[1]s}]\n", secret))
	status, _ := d.PutBundle(d.build(d.broker.URL))
	equal(t, "the answer, which is 202 if a restart is due", status, http.StatusOK)
	d.Await("the bundle", has(1, 1))
	hears(t, bob.Media, stop())

	if support := d.SupportBundle(); !strings.Contains(support, `"file": "yard.geojson"`) || strings.Contains(support, secret) {
		t.Errorf("the support bundle lacks the settings in force, or has their secret:\n%s", support)
	}
}

func TestCommandsTrustTheCertificateThatABundleGaveTheConsole(t *testing.T) {
	t.Parallel()
	const section = "\ntls: {certificate: certificates/medic.crt, key: certificates/medic.key}\n"
	d := newDepot(t)
	for _, dir := range []string{d.Dir, filepath.Join(d.dir, "private/files")} {
		fleettest.Must(d.Try("certificate", "medic", "--domain", "example.org", "--dir", filepath.Join(dir, "certificates")))
	}
	local := string(fleettest.Must(os.ReadFile(filepath.Join(d.Dir, "gateway.yaml"))))
	d.Configure(strings.Replace(local, "console: {", "console: {https: true, ", 1) + section)
	fleettest.Write(t, filepath.Join(d.dir, "vehicles/medic.yaml"), section)
	d.publish(d.build(d.broker.URL))
	if output, err := d.TryEdged("status", "--health"); err == nil {
		t.Errorf("a gateway that is not running is healthy: %s", output)
	}
	d.Launch()
	rig.Eventually(t, "the new certificate", func() bool {
		output, _ := d.TryEdged("status")
		return strings.Contains(output, "its certificate is not the one")
	})
	rig.Eventually(t, "edged status --health", d.PassesHealthCheck)
}

func TestDoctorAndUnkeyGoByTheBoardOfTheBundle(t *testing.T) {
	t.Parallel()
	d := newDepot(t)
	fleettest.Write(t, filepath.Join(d.dir, "board.yaml"), "version: 1\nradios: {driver: {sound: {device: no-such-card}, key: {cm108: "+filepath.Join(d.Dir, "absent")+"}}}")
	d.write(crew()+"radios: [{user: driver, group: scene}]\n"+strings.Replace(d.sockets(), "name: medic", "name: medic, board: board.yaml", 1), d.broker.URL)
	d.fleet("build")
	d.fleet("push", "--stages", "100%", "--wait", "0s")
	d.Run()
	d.awaitListing(`medic +online +1`) // the console is away while the engine restarts
	d.Await("the bundle", func(s report.Snapshot) bool { return s.Config.Serial == 1 && s.Config.Pending == "" })
	d.Stop()
	for command, want := range map[string]string{"doctor": "the key of the radio driver cannot be driven", "unkey": "the key of driver: CM108"} {
		if output, err := d.TryEdged(command, "--state-dir", d.StateDir); err == nil || !strings.Contains(output, want) {
			t.Errorf("%s gave %v, and no %q in:\n%s", command, err, want, output)
		}
	}
}
