package main

import (
	"os/exec"
	"strings"
	"testing"
)

func TestManualHasEveryCommandAndFlagAndIsValidRoff(t *testing.T) {
	inEmptyFolder(t)
	page := edged(t, "manual", 0)

	var warnings strings.Builder
	groff := exec.CommandContext(t.Context(), "groff", "-man", "-ww", "-Tascii", "-P-cbou", "-rLL=1000n")
	groff.Stdin, groff.Stderr = strings.NewReader(page), &warnings
	typeset, err := groff.Output()
	if err != nil || warnings.Len() > 0 {
		t.Fatalf("groff: %v\n%s", err, &warnings)
	}
	text := strings.Join(strings.Fields(string(typeset)), " ")
	for _, command := range newParser(terminal{}, systemStateDir).Model.Leaves(true) {
		wanted := []string{"edged " + command.Summary(), command.Help, command.Detail}
		for _, flag := range command.Flags {
			if !flag.Hidden {
				wanted = append(wanted, "--"+flag.Name, strings.TrimSuffix(flag.Help, "."))
			}
		}
		for _, want := range wanted {
			if want = strings.Join(strings.Fields(want), " "); !strings.Contains(text, want) {
				t.Errorf("the page lacks %q", want)
			}
		}
	}

	t.Setenv("XDG_STATE_HOME", t.TempDir())
	if edged(t, "manual", 0) != page {
		t.Error("the page depends on who prints it")
	}
}

func TestRoffKeepsTextFromBeingARequest(t *testing.T) {
	if got, want := roff(".a\n.b 'c' \\"), "\\&.a\n\\&.b \\(aqc\\(aq \\e"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
