package docs

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"edged/cmd/edged/internal/docstest"
)

// prepareFor does what a page takes for granted, or tells the reader in words.
func (r *reader) prepareFor(line string) {
	r.t.Helper()
	has := func(text string) bool { return strings.Contains(line, text) }
	switch {
	case has("edged import"):
		r.Write("exported/crew.xml", r.sample("crew.xml"))
	case has("password.txt"):
		r.Write("password.txt", "a password that is long enough\n")
	case has("edged fleet enrol"):
		r.Run("sed -i 's|# broker:.*|broker: mqtt://127.0.0.1|' fleet.yaml; printf 'vehicle\\nengine-7\\n' > vehicles.csv")
	case has("edged fleet push") && !r.serving:
		r.Serve("mosquitto", ": </dev/tcp/127.0.0.1/1883")
		r.startGateway(`"$(find private -name engine-7.yaml)"`)
	case has("edged fleet rollback"):
		r.Run("edged fleet build")
	case has("engine-7.bundle"):
		r.Run("cp releases/*1/engine-7.bundle .; test -e keys/KEY.pub || cp keys/*.pub keys/KEY.pub")
	case !r.serving && slices.ContainsFunc(docstest.Calls(line), r.needsGateway):
		r.startIncident()
	}
}

func (r *reader) needsGateway(call []string) bool {
	return call[0] == "curl" || call[0] == "edged" && strings.Contains(r.Run(strings.Join(call, " ")+" --help"), "--console=")
}

// startIncident runs a vehicle with the names that the pages use, and its peer.
func (r *reader) startIncident() {
	for _, name := range []string{"gateway.yaml", "county.yaml"} {
		r.Write(name, r.sample(name))
	}
	r.Environment = append(r.Environment, "EDGED_TOKEN=the-token-of-the-reader")
	r.Serve("edged run --config county.yaml --state-dir county", "edged status --config county.yaml")
	r.startGateway("gateway.yaml")
}

func (r *reader) startGateway(configuration string) {
	r.Serve("edged run --config "+configuration, healthy)
	r.serving = true
}

func (r *reader) sample(name string) string {
	r.t.Helper()
	content, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		r.t.Fatal(err)
	}
	return string(content)
}
