package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestMemoryLimit(t *testing.T) {
	with := func(limit string) []byte { return []byte(least + "system: {memory_limit: " + limit + "}\n") }
	for limit, want := range map[string]int64{"Auto": 0, "96MiB": 96 << 20, "96 MB": 96 << 20, "8g": 8 << 30} {
		if got := mustParse(t, with(limit)).MemoryLimit; got != want {
			t.Errorf("%s: got %d", limit, got)
		}
	}
	for _, limit := range []string{"96", "1MiB", "1.5GiB", "-96MiB", "lots"} {
		if _, err := Parse("gateway.yaml", with(limit)); !strings.Contains(fmt.Sprint(err), "MiB or GiB") {
			t.Errorf("%s: got %v", limit, err)
		}
	}
}
