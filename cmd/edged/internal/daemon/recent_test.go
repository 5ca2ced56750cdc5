package daemon

import (
	"fmt"
	"strings"
	"testing"
)

func TestRecentLogKeepsWholeLinesWithinItsSize(t *testing.T) {
	var recent recentLog
	for i := range 20000 {
		fmt.Fprintln(&recent, "line", i)
	}
	got := string(recent.read())
	if len(got) > recentLogSize || len(got) < recentLogSize/2 || !strings.HasPrefix(got, "line ") || !strings.HasSuffix(got, "line 19999\n") {
		t.Errorf("got %d bytes, from %.20q", len(got), got)
	}
}
