package fleet

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/internal/config/geojson"
	"edged/cmd/edged/internal/fleet/bundle"
	. "edged/cmd/edged/internal/fleet/fleettest" //nolint:staticcheck // it is these tests' vocabulary
	"edged/engine/report"
)

const withYard = "areas: [{name: yard, file: ./maps/yard.geojson, alert: true}]\n"

func yard(east int) string {
	return fmt.Sprintf(`{"type": "Polygon", "coordinates": [[[1, 1], [%d, 1], [1, 2], [1, 1]]]}`, east)
}

func drawYard(t *testing.T, f Folder, east int) { Write(t, f.path("maps/yard.geojson"), yard(east)) }

func override(t *testing.T, f Folder, text string) { Write(t, f.path(vehiclesDir, "v0.yaml"), text) }

func (r *router) take(t *testing.T, release *Release) error {
	return r.Offer(t.Context(), Must(os.ReadFile(release.bundlePath("v0"))), report.FromAPI)
}

func (r *router) storedFiles() []string {
	return Must(filepath.Glob(filepath.Join(r.stateDir, "fleet/files/*")))
}

func (r *router) wantYard(t *testing.T, when string, east int) {
	t.Helper()
	if got := r.InForce.Load().Gateway.Areas; len(got) != 1 || !reflect.DeepEqual(got[0].Polygons, Must(geojson.Parse([]byte(yard(east))))) {
		t.Fatalf("%s: want the yard to reach %d, got %v", when, east, got)
	}
}

func TestAChangedAreaTravelsWithItsBundleAndGoesBackWithIt(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1, "trial: 1s")
	v := install(t, f, 0)
	override(t, f, withYard)
	drawYard(t, f, 2)
	Must(0, v.take(t, Must(f.Build(0))))
	v.wantYard(t, "at first", 2)

	drawYard(t, f, 3)
	var out strings.Builder
	if Must(0, f.Diff(&out, 0)); !strings.HasPrefix(out.String(), "v0\n  ~ the file maps/yard.geojson\n\n") {
		t.Errorf("the diff is:\n%s", &out)
	}
	Must(0, v.take(t, Must(f.Build(0))))
	v.wantYard(t, "after a change", 3)

	drawYard(t, f, 4)
	settle(t, f, "trial: 1s", "sickness")
	Must(0, v.take(t, Must(f.Build(0))))
	Eventually(t, "the trial's end", func() bool { return v.Configuration().Serial == 2 && len(v.storedFiles()) == 1 })
	v.wantYard(t, "after a bundle is undone", 3)

	v.stop()
	Write(t, v.storedFiles()[0], "torn by a power cut")
	v.start(t)
	v.wantYard(t, "after damage to the copy", 3)

	Must(0, os.RemoveAll(f.path("maps")))
	_, old, err := f.Rollback(1)
	Must(0, v.take(t, Must(old, err)))
	v.wantYard(t, "after a rollback", 2)
}

func TestABundleWhoseFilesCannotBeStoredIsTakenOnceTheyCan(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1, "trial: 1m")
	v := install(t, f, 0)
	override(t, f, withYard)
	drawYard(t, f, 2)
	obstacle := filepath.Join(v.stateDir, "fleet/files")
	Write(t, obstacle, "not a folder")
	if err := v.take(t, Must(f.Build(0))); err == nil || !strings.Contains(err.Error(), "cannot be stored: maps/yard.geojson") || len(v.InForce.Load().Gateway.Areas) > 0 {
		t.Fatalf("with no place for files: %v", err)
	}
	Must(0, os.Remove(obstacle))
	Eventually(t, "another try", func() bool { return v.Configuration() == report.Configuration{Serial: 1, Source: report.FromAPI} })
	v.wantYard(t, "in the end", 2)
}

func TestWhichFilesTravel(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1, "trial: 1m")
	var warnings []string
	f.Warn = func(text string) { warnings = append(warnings, text) }
	secret := issue(f.private("files/tls"), "v0")
	issue(f.path("public"), "v0")
	Write(t, f.path("boards/cab.yaml"), "version: 1\nsimulated: true\n")
	Write(t, f.path("stand-in"), "a stand-in")
	Write(t, f.private("files/hidden"), "a password")
	Must(0, os.Symlink(f.private(archiveFile), f.path("to-the-archive")))
	Must(0, os.Symlink(Must(filepath.Abs("template.yaml")), f.path("to-elsewhere")))
	pair := func(certificate, key string) string {
		return fmt.Sprintf("tls: {certificate: %q, key: %q}", certificate, key)
	}
	for _, c := range []struct{ settings, files, failure, warning string }{
		{settings: "gateway: {board: boards/cab.yaml}", files: "boards/cab.yaml"},
		{settings: pair("tls/v0.crt", "tls/v0.key"), files: "tls/v0.crt tls/v0.key"},
		{settings: pair("public/v0.crt", "public/v0.key"), files: "public/v0.crt public/v0.key", warning: "where git will see it"},
		{settings: pair("public/v0.crt", "tls/v0.key"), failure: "not a certificate and its key"},
		{settings: pair(secret.Certificate, secret.Key)},
		{settings: pair("on-the-router.crt", "on-the-router.key"), warning: "TLS will not work"},
		{settings: "users: [{id: ann, password: {file: hidden}}]", files: "hidden"},
		{settings: "users: [{id: ann, password: {file: stand-in}}]"},
		{settings: pair("tls/v0.crt", "private/archive.txt"), failure: "v0.yaml:1: tls.key"},
		{settings: pair("tls/v0.crt", "to-the-archive"), failure: "of the private folder, only"},
		{settings: pair("tls/v0.crt", "to-elsewhere"), failure: "leads out of the fleet's folder"},
	} {
		override(t, f, c.settings)
		warnings = nil
		release, err := f.Build(0)
		if c.failure != "" || err != nil {
			if c.failure == "" || !strings.Contains(fmt.Sprint(err), c.failure) {
				t.Errorf("%s: %v", c.settings, err)
			}
			continue
		}
		var names []string
		for _, file := range Must(Must(bundle.Parse(Must(os.ReadFile(release.bundlePath("v0"))))).Files(Must(f.archive()).String())) {
			names = append(names, file.Name)
		}
		warned := slices.ContainsFunc(warnings, func(text string) bool { return strings.Contains(text, c.warning) })
		if strings.Join(names, " ") != c.files || c.warning != "" && !warned {
			t.Errorf("%s carries %v, with the warnings %q", c.settings, names, warnings)
		}
	}
}

func TestABundleWithNoCertificateLeavesTheConsoleItsOwn(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1, "trial: 1m")
	issue(f.private("files"), "v0")
	Write(t, f.path(enrolFile), "console: {https: true}\ntls: {certificate: v0.crt, key: v0.key}\n")
	Must(f.Enrol([]string{"v0"}, true))
	v := install(t, f, 0)
	Must(0, v.take(t, Must(f.Build(0))))
	if got := v.InForce.Load().Gateway.TLS; got != v.local.Gateway.TLS || got.Key == "" {
		t.Errorf("the console has %+v", got)
	}
}
