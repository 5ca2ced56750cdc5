package main

import (
	"slices"
	"strings"
	"testing"
)

// offered completes a line, which ends in a space if its last word is empty.
func offered(t *testing.T, line string) []string {
	t.Helper()
	var out, err strings.Builder
	if code := execute(append([]string{"complete", "--"}, strings.Split(line, " ")...), terminal{&out, &err}); code != 0 {
		t.Fatalf("%q: exit %d: %s", line, code, &err)
	}
	return strings.Fields(out.String())
}

func TestCompletionFollowsTheLine(t *testing.T) {
	for line, want := range map[string]string{
		"compl":                       "completion",
		"completion ":                 "bash zsh",
		"journal --fo":                "--format",
		"journal --format ":           "text json csv",
		"journal --format =":          "text json csv",
		"journal --format = j":        "json",
		"press vol":                   "volume-up volume-down",
		"press -c ptt em":             "emergency",
		"press --config=a,b.yaml em":  "emergency",
		"press --config = a.yaml em":  "emergency",
		"press ptt ":                  "",
		"run --config ":               "",
		"check --json ":               "",
		"check --help --no-such --js": "--json",
	} {
		if got := strings.Join(offered(t, line), " "); got != want {
			t.Errorf("%q offers %q, want %q", line, got, want)
		}
	}
}

func TestCompletionOffersEveryCommandAndFlag(t *testing.T) {
	for _, command := range newParser(terminal{}, systemStateDir).Model.Leaves(true) {
		if !slices.Contains(offered(t, strings.TrimSuffix(command.Path(), command.Name)), command.Name) {
			t.Errorf("%s is not offered", command.Path())
		}
		flags := offered(t, command.Path()+" -")
		for _, flag := range command.Flags {
			if slices.Contains(flags, "--"+flag.Name) == flag.Hidden {
				t.Errorf("%s offers %v, which is wrong about --%s", command.Path(), flags, flag.Name)
			}
		}
	}
}
