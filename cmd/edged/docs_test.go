package main

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"
)

var (
	testFunction = regexp.MustCompile(`(?m)^func ((?:Test|Fuzz)\w+)\(`)
	// citation is a test, or a script as package/name.
	citation = regexp.MustCompile("`((?:Test|Fuzz)\\w+)`|`(simulator|floor)/([\\w/-]+)(?:\\.txt)?`")
)

func testsIn(t *testing.T, tree fs.FS) map[string]bool {
	tests := map[string]bool{}
	for _, top := range []string{"board", "cmd", "engine", "hal"} {
		err := fs.WalkDir(tree, top, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, "_test.go") {
				return err
			}
			source, err := fs.ReadFile(tree, path)
			for _, match := range testFunction.FindAllSubmatch(source, -1) {
				tests[string(match[1])] = true
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return tests
}

func TestEveryConformanceRowNamesATestThatExists(t *testing.T) {
	tree := os.DirFS("../..")
	page, err := fs.ReadFile(tree, "docs/conformance.md")
	if err != nil {
		t.Fatal(err)
	}
	tests := testsIn(t, tree)
	for _, match := range citation.FindAllStringSubmatch(string(page), -1) {
		_, err := fs.Stat(tree, "engine/internal/"+match[2]+"/testdata/"+match[3]+".txt")
		if err != nil && !tests[match[1]] {
			t.Errorf("there is no %s", match[0])
		}
	}

	rows, inClauses := 0, false
	for line := range strings.Lines(string(page)) {
		switch {
		case strings.HasPrefix(line, "| Clause |"):
			inClauses = true
		case !strings.HasPrefix(line, "|"):
			inClauses = false
		case inClauses && !strings.HasPrefix(line, "|-"):
			if rows++; !citation.MatchString(line) && !strings.Contains(line, "| not built |") {
				t.Errorf("neither a test nor \"not built\": %s", line)
			}
		}
	}
	if rows == 0 {
		t.Error("the page has no table of clauses")
	}
}
