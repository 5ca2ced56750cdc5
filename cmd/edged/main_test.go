package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"edged/cmd/edged/internal/config"
)

// inEmptyFolder keeps the machine's own settings out of a test.
func inEmptyFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("XDG_STATE_HOME", t.TempDir())
	for _, name := range []string{"EDGED_CONFIG", "EDGED_TOKEN", "EDGED_STATE_DIR"} {
		t.Setenv(name, "")
	}
}

// edged runs a command line, and checks its exit code and what it says on standard error.
func edged(t *testing.T, line string, wantCode int, wantErr ...string) (stdout string) {
	t.Helper()
	var out, err strings.Builder
	if code := execute(strings.Fields(line), terminal{&out, &err}); code != wantCode {
		t.Fatalf("edged %s: exit %d, want %d\n%s%s", line, code, wantCode, &out, &err)
	}
	for _, want := range wantErr {
		if !strings.Contains(err.String(), want) {
			t.Errorf("edged %s said %q, want %q in it", line, &err, want)
		}
	}
	return out.String()
}

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

func expectPrivateConfig(t *testing.T, path string) *config.Config {
	t.Helper()
	loaded, err := config.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	if info, _ := os.Stat(path); info.Mode().Perm() != 0o600 {
		t.Errorf("%s has mode %v", path, info.Mode())
	}
	return loaded
}

func TestInitWritesAPrivateFileAndNeverOverwritesUnasked(t *testing.T) {
	inEmptyFolder(t)
	write(t, localConfig, "mine")
	edged(t, "init", exitFailure, "--force")
	edged(t, "init --force --domain not_a/domain", exitFailure, "--domain")
	if kept, _ := os.ReadFile(localConfig); string(kept) != "mine" {
		t.Fatalf("the file became %q", kept)
	}
	edged(t, "init --force", 0)
	edged(t, "init --config new/other.yaml", 0)
	if expectPrivateConfig(t, localConfig).Console.Token == expectPrivateConfig(t, "new/other.yaml").Console.Token {
		t.Error("two files share a token")
	}
	edged(t, "init new --force", exitFailure, "is a folder")
	edged(t, "init a.yaml --config b.yaml", exitUsage, "not both", "edged init --help")
}

func TestCheckGivesEveryErrorOrTheSettings(t *testing.T) {
	inEmptyFolder(t)
	const head = "version: 1\ngateway: {name: a, domain: example.org}\n"
	write(t, "bad.yaml", head+"colour: red\nemergency: {hold: 1}\n")
	edged(t, "check bad.yaml", exitFailure, "bad.yaml:3:", "bad.yaml:4:")
	edged(t, "run --config bad.yaml", exitFailure, "bad.yaml:3:")
	edged(t, "check absent.yaml", exitFailure, "absent.yaml")

	write(t, "good.yaml", head+"console: {token: a-long-secret-token}\n")
	t.Setenv("EDGED_CONFIG", "good.yaml")
	if out := edged(t, "check --json", 0); !json.Valid([]byte(out)) || strings.Contains(out, "a-long-secret-token") {
		t.Errorf("printed %s", out)
	}
}

func TestImportWritesAFileThatLoads(t *testing.T) {
	inEmptyFolder(t)
	write(t, "crew.xml", `<group xmlns="urn:oma:xml:poc:list-service"><list-service uri="sip:crew@example.org">
		<list><entry uri="sip:ann@example.org"/></list><colour>red</colour></list-service></group>`)
	edged(t, "import crew.xml -o out.yaml", 0, "note: crew.xml:2")
	if groups := expectPrivateConfig(t, "out.yaml").Gateway.Groups; len(groups) != 1 {
		t.Errorf("groups: %+v", groups)
	}
	edged(t, "import crew.xml -o out.yaml", exitFailure, "--force")
	if _, err := config.Parse("printed", []byte(edged(t, "import crew.xml", 0))); err != nil {
		t.Error(err)
	}
}

func TestJournalNeedsNoDaemon(t *testing.T) {
	sample, _ := filepath.Abs("internal/journal/testdata/v1")
	inEmptyFolder(t)
	edged(t, "journal", exitFailure, "there is no journal")
	t.Setenv("EDGED_STATE_DIR", sample)
	for flags, start := range map[string]string{"": "     1  2026", "--json": "[", "--format json": "[", "--csv": "sequence,", "--format csv": "sequence,"} {
		if out := edged(t, "journal "+flags, 0); !strings.HasPrefix(out, start) {
			t.Errorf("journal %s printed %s", flags, out)
		}
	}
	edged(t, "journal --json --csv", exitUsage)
}

func TestCommandsFindTheConsoleAndItsToken(t *testing.T) {
	inEmptyFolder(t)
	requests := make(chan string, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests <- r.URL.Path + " " + r.Header.Get("Authorization")
		w.WriteHeader(http.StatusNoContent)
	}))
	defer server.Close()
	address := server.Listener.Addr().String()
	for path, token := range map[string]string{localConfig: "the-local-files-token", "other.yaml": "the-other-files-token"} {
		write(t, path, fmt.Sprintf("version: 1\ngateway: {name: a, domain: example.org}\nconsole: {listen: %q, token: %s}\n", address, token))
	}
	for line, want := range map[string]string{
		"press PTT":                           "/api/v1/buttons/ptt/press Bearer the-local-files-token",
		"release peril -c other.yaml":         "/api/v1/buttons/peril/release Bearer the-other-files-token",
		"select crew --token x":               "/api/v1/cab/group Bearer x",
		"volume 3":                            "/api/v1/cab/volume Bearer the-local-files-token",
		"scan --token y --console " + address: "/api/v1/cab/scan Bearer y",
	} {
		edged(t, line, 0)
		if got := <-requests; got != want {
			t.Errorf("%s asked for %q, want %q", line, got, want)
		}
	}
	edged(t, "press horn", exitFailure, "the buttons are ptt")
	edged(t, "status --console "+address, exitFailure, "needs that console's token")
	server.Close()
	edged(t, "status", exitFailure, "nothing is listening at http://"+address)
}

func TestHealthNeedsOnlyTheConsolesAddress(t *testing.T) {
	inEmptyFolder(t)
	write(t, localConfig, "version: 1\ngateway: {name: a, domain: example.org}\nconsole: {token: the-local-files-token}\n")
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if token := r.Header.Get("Authorization"); r.URL.Path != "/healthz" || token != "" {
			t.Errorf("asked for %s with %q", r.URL.Path, token)
		}
	}))
	defer server.Close()
	edged(t, "status --health --console "+server.URL, 0)
}

func TestMergePrintsWhatSplitTakes(t *testing.T) {
	inEmptyFolder(t)
	requests := make(chan string, 2)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		requests <- fmt.Sprintf("%s %s %s", r.Method, r.URL.Path, body)
		if r.Method == http.MethodDelete {
			w.WriteHeader(http.StatusNoContent)
			return
		}
		w.WriteHeader(http.StatusCreated)
		fmt.Fprint(w, `{"id": "sip:both@example.org"}`)
	}))
	defer server.Close()
	flags := " --token x --console " + server.URL
	edged(t, "merge a"+flags, exitUsage, "at least two")
	edged(t, "split "+edged(t, "merge a b@far.example --as both"+flags, 0, "edged split both@")+flags, 0)
	for _, want := range []string{`POST /api/v1/merges {"groups":["a","b@far.example"],"name":"both"}`, "DELETE /api/v1/merges/both@example.org "} {
		if got := <-requests; got != want {
			t.Errorf("asked for %q, want %q", got, want)
		}
	}
}

func TestVersionPrefersTheMakefiles(t *testing.T) {
	version = "v1.2.3"
	defer func() { version = "" }()
	if out := edged(t, "version", 0); !strings.HasPrefix(out, "edged v1.2.3 (go") {
		t.Errorf("printed %q", out)
	}
}
