// Package docs follows the README and the pages under docs/ as a reader would,
// with the built edged. It finds their blocks by itself.
package docs

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/rig"
	"edged/cmd/edged/internal/docstest"
)

const repository = "../../../.."

func TestMain(m *testing.M) { os.Exit(rig.MainIsolated(m)) }

// harmless are the programs that are run. The rest build or test the project,
// or need root or a router.
var harmless = []string{"edged", "cat", "chmod", "cp", "curl", "echo", "grep", "head", "minisign", "mkdir", "mv", "openssl", "printf", "sed", "tail"}

// notRun gives the reason for each command of edged that is only parsed, which
// TestTheDocsUseOnlyCommandsAndFlagsThatExist does.
var notRun = map[*regexp.Regexp]string{
	regexp.MustCompile(`edged doctor.* --guided`): "it needs somebody to press buttons and listen",
	regexp.MustCompile(`^sudo .*edged doctor`):    "it checks the wiring of a real board",
}

// eachPage gives each page that has blocks a subtest.
func eachPage(t *testing.T, test func(*testing.T, docstest.Page)) {
	t.Parallel()
	for _, page := range docstest.Pages(t, repository) {
		if len(page.Blocks) > 0 {
			t.Run(filepath.Base(page.Path), func(t *testing.T) {
				t.Parallel()
				test(t, page)
			})
		}
	}
}

// A page's commands run in order, in one folder, and each must exit with status 0.
func TestTheCommandsOfTheDocsRun(t *testing.T) {
	eachPage(t, func(t *testing.T, page docstest.Page) {
		r := reader{Shell: rig.NewShell(t), t: t}
		r.Environment = append(r.Environment, "EDGED_CONFIG=gateway.yaml", "EDGED_STATE_DIR=state")
		for _, block := range page.Blocks {
			for _, command := range block.Commands() {
				if reason := whyNotRun(t, command); reason != "" {
					t.Logf("%s: not run, since %s: %s", command.Place(), reason, command.Text)
				} else {
					t.Logf("%s: %s", command.Place(), command.Text)
					r.follow(command.Text)
				}
			}
		}
	})
}

func whyNotRun(t *testing.T, command docstest.Line) string {
	for pattern, reason := range notRun {
		if pattern.MatchString(command.Text) {
			return reason
		}
	}
	calls := docstest.Calls(command.Text)
	other := slices.IndexFunc(calls, func(call []string) bool { return !slices.Contains(harmless, call[0]) })
	if other < 0 {
		return ""
	}
	if slices.ContainsFunc(calls, func(call []string) bool { return call[0] == "edged" }) {
		t.Errorf("%s: add %s to harmless, or this line to notRun", command.Place(), calls[other][0])
	}
	return "it uses " + calls[other][0]
}

// reader is somebody who follows one page.
type reader struct {
	*rig.Shell
	t       *testing.T
	serving bool // a gateway runs
}

var (
	sudo       = regexp.MustCompile(`\bsudo (-u \S+ )?`)
	builtEdged = regexp.MustCompile(`\S*bin/edged\b`)
	systemPath = regexp.MustCompile(`([\s=<>@'"])/((?:boot|data|etc|home|media|mnt|opt|root|run|srv|tmp|usr|var)\b)`)
	runs       = regexp.MustCompile(`edged run\b`)
	streams    = regexp.MustCompile(`curl .*-N\b`)
)

const (
	healthy = "curl --fail http://127.0.0.1:8080/healthz"
	// gaveUp is curl's exit status at --max-time.
	gaveUp = "28"
)

func (r *reader) follow(line string) {
	r.t.Helper()
	// The system's folders are moved into the reader's, where root is not needed.
	line = systemPath.ReplaceAllString(builtEdged.ReplaceAllString(line, "edged"), "${1}"+r.Dir+"/$2")
	line = sudo.ReplaceAllString(line, "EDGED_CONFIG=etc/edged/gateway.yaml ")
	r.prepareFor(line)
	switch {
	case runs.MatchString(line):
		r.Serve(strings.TrimSuffix(line, "&"), healthy)
		r.serving = true
	case streams.MatchString(line):
		// It never ends, so it need only have begun.
		rig.Eventually(r.t, "an event", func() bool {
			return strings.Contains(r.Run(line+" --fail --max-time 1 || test $? = "+gaveUp), "data:")
		})
	default:
		r.Run(strings.ReplaceAll(line, "curl ", "curl --fail-with-body "))
	}
}
