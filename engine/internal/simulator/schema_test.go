package simulator

import (
	"fmt"
	"maps"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	// xmlPart runs from a part's type to the next boundary, or to the end.
	xmlPart = regexp.MustCompile(`(?s)Content-Type: (\S+\+xml)\r\n(?:[^\r]+\r\n)*\r\n(.*?)(?:\r\n--|\z)`)
	// referredBody is the body of the INVITE that a REFER asks for.
	referredBody = regexp.MustCompile(`body=([^&"]*)`)
	// PIDF's schema refuses the URN that MCPTT puts in a tuple's id.
	tupleID = regexp.MustCompile(`tuple id="[^"]*"`)
)

// The schemas have none for these, which are only checked to be well formed.
var withoutSchema = map[string]bool{"application/poc-settings+xml": true, "application/vnd.3gpp.mcptt-floor-request+xml": true}

// collectBodies adds the XML in text to bodies, each with its type.
func collectBodies(t *testing.T, text string, bodies map[string]string) {
	for _, part := range xmlPart.FindAllStringSubmatch(text, -1) {
		tuples := 0
		document := tupleID.ReplaceAllStringFunc(part[2], func(string) string {
			tuples++
			return fmt.Sprintf(`tuple id="t%d"`, tuples)
		})
		bodies[document] = part[1]
		if match := referredBody.FindStringSubmatch(document); match != nil {
			inner, err := url.PathUnescape(match[1])
			if err != nil {
				t.Fatal(err)
			}
			if !xmlPart.MatchString(inner) {
				t.Fatalf("no XML part in the body of a REFER: %s", inner)
			}
			collectBodies(t, inner, bodies)
		}
	}
}

func bodiesOfAllScripts(t *testing.T) map[string]string {
	paths, _ := filepath.Glob("testdata/*.txt")
	bodies := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		// A phone's bodies come from the same writers, so they are checked too.
		play(t, string(text), func(d *datagram) {
			if d.kind == sipKind {
				collectBodies(t, string(d.payload), bodies)
			}
		})
	}
	return bodies
}

func TestEveryBodyThatIsSentMatchesTheSchemas(t *testing.T) {
	schemas := os.Getenv("MCPTT_SCHEMAS")
	if schemas == "" {
		t.Skip("no schemas: MCPTT_SCHEMAS is not set, so no body was validated")
	}
	bodies := bodiesOfAllScripts(t)
	types := slices.Compact(slices.Sorted(maps.Values(bodies)))
	for _, want := range []string{"mcptt-info", "mcptt-location-info", "pidf", "conference-info", "resource-lists", "poc-settings"} {
		if !slices.ContainsFunc(types, func(got string) bool { return strings.HasSuffix(got, want+"+xml") }) {
			t.Errorf("no %s body was seen, only %v", want, types)
		}
	}

	dir := t.TempDir()
	withSchema, without := []string{"--schema", filepath.Join(schemas, "all.xsd")}, []string{}
	for i, document := range slices.Sorted(maps.Keys(bodies)) {
		path := filepath.Join(dir, fmt.Sprint(i, ".xml"))
		if err := os.WriteFile(path, []byte(document), 0o600); err != nil {
			t.Fatal(err)
		}
		if withoutSchema[bodies[document]] {
			without = append(without, path)
		} else {
			withSchema = append(withSchema, path)
		}
	}
	for _, args := range [][]string{withSchema, without} {
		out, err := exec.CommandContext(t.Context(), "xmllint", append([]string{"--nonet", "--noout"}, args...)...).CombinedOutput()
		if err != nil {
			t.Errorf("xmllint (Debian package libxml2-utils): %v\n%s", err, regexp.MustCompile(`.* validates\n`).ReplaceAll(out, nil))
		}
	}
	t.Logf("%d distinct bodies, of %v", len(bodies), types)
}
