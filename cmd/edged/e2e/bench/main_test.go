// Package bench measures the built edged from outside, beside other programs that
// do the same work. make bench runs it, and docs/performance.md explains it. Each
// benchmark does its own repeating, so run them with -benchtime 1x.
package bench

import (
	"flag"
	"fmt"
	"os"
	"testing"

	"edged/cmd/edged/e2e/internal/rig"
)

var (
	repeats  = flag.Int("repeats", 5, "how many times each figure is taken")
	plotPath = flag.String("plot", "", "the SVG file to draw the goals in")
)

func TestMain(m *testing.M) {
	flag.Parse()
	if flag.Lookup("test.bench").Value.String() == "" {
		os.Exit(m.Run()) // the tests of the arithmetic need no binary
	}
	code := rig.MainIsolated(m)
	// Only the process inside the namespace has measured anything.
	if len(results.sections) > 0 {
		fmt.Printf("\n%s\n%s", machine(), results.markdown())
		if *plotPath != "" && code == 0 {
			if err := os.WriteFile(*plotPath, []byte(results.plot()), 0o666); err != nil {
				fmt.Fprintln(os.Stderr, err)
				code = 1
			}
		}
	}
	os.Exit(code)
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
