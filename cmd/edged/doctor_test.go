package main

import (
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"aead.dev/minisign"
	"filippo.io/age"

	"edged/cmd/edged/internal/fleet/bundle"
	"edged/cmd/edged/internal/fleet/fleettest"
	"edged/engine/trust"
)

func TestDoctorTrustsTheCertificateOfABundleOnTrialInItsStateDir(t *testing.T) {
	inEmptyFolder(t)
	const head = "version: 1\ngateway: {name: a, domain: example.org}\n"
	files := fleettest.Must(trust.Issue(t.TempDir(), trust.Request{
		Identity: trust.Identity{Name: "a", Domain: "example.org"}, From: time.Now(), To: time.Now().Add(time.Hour),
	}))
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `{"gateway": "a"}`) }))
	server.TLS = &tls.Config{Certificates: []tls.Certificate{fleettest.Must(tls.LoadX509KeyPair(files.Certificate, files.Key))}}
	server.StartTLS()
	defer server.Close()

	identity := fleettest.Must(age.GenerateX25519Identity())
	public, _, err := minisign.GenerateKey(rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	write(t, localConfig, head+fmt.Sprintf("console: {listen: %q, https: true, token: t}\ntls: {certificate: old.pem, key: old.key}\nfleet: {name: f, keys: %q, identity: %s}\n",
		server.Listener.Addr(), public, identity))
	renewed := head + fmt.Sprintf("tls: {certificate: %q, key: %q}\n", files.Certificate, files.Key)
	sealed := fleettest.Must(bundle.Seal(bundle.Header{Serial: 1}, []byte(renewed), []age.Recipient{identity.Recipient()}, nil))
	fleettest.Write(t, "state/fleet/state.json", fmt.Sprintf(`{"version": 1, "fleet": "f", "vehicle": "a", "next": {"file": %q}}`, sealed))

	patient, err := doctorCommand{stateFlag: stateFlag{"state"}}.patient(terminal{io.Discard, io.Discard})
	if err != nil || patient.StatusError != nil {
		t.Errorf("got %v, and for the status %v", err, patient.StatusError)
	}
}
