package update

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "edged/cmd/edged/internal/fleet/fleettest" //nolint:staticcheck // it is these tests' vocabulary
	"edged/cmd/edged/internal/fleet/transport"
)

// RAUC refuses a bundle of its plain format that anybody has open for writing.
// Its info makes the same checks as its install, and needs no slots.
func TestRAUCTakesTheImageAsItWasFetched(t *testing.T) {
	dir := t.TempDir()
	Write(t, filepath.Join(dir, "content/manifest.raucm"), "[update]\ncompatible=test\n[bundle]\nformat=plain\n[image.rootfs]\nfilename=root.img\n")
	sign := exec.CommandContext(t.Context(), "sh", "-ec", `head -c 16384 /dev/urandom > content/root.img
		openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout key.pem -out cert.pem
		rauc bundle --cert=cert.pem --key=key.pem content image.raucb`)
	sign.Dir = dir
	if output, err := sign.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	server := httptest.NewServer(http.FileServer(http.Dir(dir)))
	defer server.Close()
	sum := fmt.Sprintf("%x", sha256.Sum256(Must(os.ReadFile(filepath.Join(dir, "image.raucb")))))
	// At an earlier try, RAUC made the file root's.
	Must(0, os.Mkdir(filepath.Join(dir, "fleet"), 0o700))
	Must(0, os.WriteFile(filepath.Join(dir, "fleet", sum+imageExtension), nil, 0))

	settings := fmt.Sprintf("  firmware: {url: %s/image.raucb, sha256: %s}\n  install_command: rauc info --keyring=%s/cert.pem\n  reboot_command: 'true'\n", server.URL, sum, dir)
	a, _ := start(t, dir, settings, new(testHost), boot{"1", "A"})
	Eventually(t, "the installation", func() bool {
		var sent transport.Report
		data, _ := a.reports.Get()
		if json.Unmarshal(data, &sent) == nil && strings.Contains(sent.Firmware, "failed") {
			t.Fatal(sent.Firmware)
		}
		return strings.Contains(sent.Firmware, "is installed")
	})
}
