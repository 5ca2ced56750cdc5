package fleet

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"edged/cmd/edged/internal/config"
	. "edged/cmd/edged/internal/fleet/fleettest" //nolint:staticcheck // it is these tests' vocabulary
	"edged/engine/settings"
	"edged/engine/trust"
)

// manualsRules writes the access rules that the manual gives for Mosquitto.
func manualsRules(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "acl")
	Write(t, path, string(regexp.MustCompile("user office\n[^`]+").Find(Must(os.ReadFile("../../../../docs/fleet.md")))))
	return "acl_file " + path
}

func issue(dir, name string) settings.TLSFiles {
	now := time.Now()
	return Must(trust.Issue(dir, trust.Request{Identity: trust.Identity{Name: name, Domain: "example.org"}, From: now, To: now.AddDate(1, 0, 0)}))
}

func pushAs(t *testing.T, f Folder, access config.Access) (Progress, error) {
	return f.Push(t.Context(), Push{Reach: Reach{Access: access}, Wait: time.Minute, Progress: func(Progress) {}})
}

func wantUndone(t *testing.T, v *router, cause string) func(Progress, error) {
	return func(p Progress, err error) {
		t.Helper()
		if err == nil || len(p.Failed) != 1 || !strings.Contains(p.Failed[0], cause) || v.Configuration().Serial != 1 {
			t.Fatalf("want a return to serial 1 for %q, got %+v, %v, %+v", cause, p, err, v.Configuration())
		}
	}
}

func TestBrokerPasswordsLetEachInAndAWrongOneIsUndone(t *testing.T) {
	t.Parallel()
	passwords := filepath.Join(t.TempDir(), "passwords")
	Write(t, passwords, "office:of-the-office\nv0:of-v0\n")
	Must(exec.Command("mosquitto_passwd", "-U", passwords).Output())
	links := via(NewBrokerWith(t, "password_file "+passwords+"\n"+manualsRules(t))) + ", username: '${vehicle}', "
	f := newFleet(t, 1, links+"password: of-v0")
	Must(f.Build(0))
	v, office := install(t, f, 0), config.Access{Username: "office", Password: "of-the-office"}
	for _, stranger := range []config.Access{{}, {Username: "office", Password: "a-guess"}} {
		if _, err := pushAs(t, f, stranger); err == nil || !strings.Contains(err.Error(), "--username") || strings.Contains(err.Error(), "a-guess") {
			t.Errorf("as %v: %v", stranger, err)
		}
	}
	awaitReportsAs(t, f, Reach{Access: office}, 1)
	wantDone(t, 1)(pushAs(t, f, office))

	settle(t, f, links+"password: a-slip, trial: 3s", "second")
	Must(f.Build(0))
	wantUndone(t, v, "the link to the broker worked before")(pushAs(t, f, office))
}

func TestClientCertificatesAreRenewedByABundleAndAForeignOneIsUndone(t *testing.T) {
	t.Parallel()
	authority := t.TempDir()
	own := issue(authority, "office")
	broker := NewBrokerWith(t, "require_certificate true\nuse_identity_as_username true\ncafile "+own.Authority+"\n"+manualsRules(t))
	f := Folder{Dir: t.TempDir(), Warn: func(string) {}}
	Must(f.Keygen())
	give := func(files settings.TLSFiles, trial string) string {
		certificate := string(Must(os.ReadFile(files.Certificate)))
		Write(t, f.path("v0.crt"), certificate)
		Write(t, f.private("files/v0.key"), string(Must(os.ReadFile(files.Key))))
		settle(t, f, via(broker)+", certificate: '${vehicle}.crt', key: '${vehicle}.key', trial: "+trial, "first")
		return certificate
	}
	give(issue(authority, "v0"), "1m")
	Write(t, f.path(vehiclesFile), "vehicle\nv0\n")
	Must(f.Enrol(nil, false))
	renewed := give(issue(authority, "v0"), "1m")
	Must(f.Build(0))
	v, office := install(t, f, 0), config.Access{Certificate: own.Certificate, Key: own.Key}
	if _, err := pushAs(t, f, config.Access{}); err == nil {
		t.Error("an office with no certificate is let in")
	}
	awaitReportsAs(t, f, Reach{Access: office}, 1)
	wantDone(t, 1)(pushAs(t, f, office))

	give(issue(t.TempDir(), "v0"), "1s")
	Must(f.Build(0))
	wantUndone(t, v, "the link to the broker worked before")(pushAs(t, f, office))
	if got := string(Must(os.ReadFile(v.InForce.Load().Fleet.Certificate))); got != renewed {
		t.Errorf("the certificate in force is not the renewed one:\n%s", got)
	}
}

func TestVehicleGivesItsPasswordToTheWebServer(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "v0" || password != "of-v0" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		http.FileServer(http.Dir(root)).ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	f := newFleet(t, 1, fmt.Sprintf("url: %q, ca: %q, username: v0, password: of-v0", server.URL, PEM(server.Certificate().Raw)))
	Must(f.Build(0))
	Must(push(t, f, root))
	agent := drive(t, f, 0)
	Eventually(t, "the bundle", func() bool { return agent.Configuration().Serial == 1 })
}
