package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

func TestTheConsoleSpeaksHTTPSWithACertificateFromTheCommand(t *testing.T) {
	t.Parallel()
	g := rig.New(t, crew())
	section, err := g.Try("certificate", "medic", "--domain", handheld.Domain)
	must(t, err)
	path := filepath.Join(g.Dir, "gateway.yaml")
	plain, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, []byte(section+strings.Replace(string(plain), "console: {", "console: {https: true, ", 1)), 0o600))
	g.Launch()
	rig.Eventually(t, "edged status over HTTPS", func() bool {
		_, err := g.Try("status", "--config", path)
		return err == nil
	})
	if _, err := g.TryStatus(); err == nil {
		t.Error("the console answers in clear")
	}

	authority, err := os.ReadFile(filepath.Join(g.Dir, "certificates", "authority.crt"))
	must(t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(authority)
	conn, err := tls.Dial("tcp", fmt.Sprint("127.0.0.1:", g.SIP(rig.IPv4).Port()+1), &tls.Config{RootCAs: roots})
	must(t, err)
	conn.Close()
}
