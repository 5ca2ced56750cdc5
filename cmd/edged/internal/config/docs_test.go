package config

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

const manual = "../../../../docs/configuration.md"

func TestTheManualNamesEveryKeyAndNoOther(t *testing.T) {
	page := string(mustRead(t, manual))
	var named []string
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z0-9_.]+)` \\|").FindAllStringSubmatch(page, -1) {
		named = append(named, row[1])
		if !slices.Contains(file.paths, row[1]) {
			t.Errorf("the manual has %s, which is not a key", row[1])
		}
	}
	// The repeated floor messages share the one description of their two keys.
	repeat := regexp.MustCompile(`^(floor\.\w+)\.(interval|sends)$`)
	for _, path := range file.paths {
		isSection := slices.ContainsFunc(file.paths, func(p string) bool { return strings.HasPrefix(p, path+".") })
		if !isSection && !slices.Contains(named, repeat.ReplaceAllString(path, "$1")) {
			t.Errorf("the manual lacks %s", path)
		}
	}
	for _, p := range permissions {
		if !strings.Contains(page, "`"+string(p)+"`") {
			t.Errorf("the manual lacks the permission %s", p)
		}
	}
}

func TestTheManualsExamplesLoad(t *testing.T) {
	examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(mustRead(t, manual)), -1)
	if len(examples) == 0 {
		t.Fatal("the manual has no examples")
	}
	for _, example := range examples {
		content := example[1]
		if !strings.HasPrefix(content, "version:") {
			content = least + "console: {token: t}\n" + content
		}
		expect(t, mustParse(t, []byte(content)).Warnings, nil)
	}
}
