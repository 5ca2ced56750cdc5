package config

import (
	"crypto/rand"
	_ "embed"
	"regexp"
	"slices"
	"strings"
)

//go:embed template.yaml
var template string

var notInID = regexp.MustCompile(`[^a-z0-9]+`)

// Template returns the commented file that edged init writes, with fresh
// secrets. Parse tells whether name and domain were fit to use.
func Template(name, domain string) []byte {
	cab := strings.Trim(notInID.ReplaceAllString(strings.ToLower(name), "-"), "-")
	if slices.Contains([]string{"", "mcptt", "crew", "officer", "handheld"}, cab) {
		cab = "cab"
	}
	return []byte(strings.NewReplacer(
		"$NAME", text(name).yaml(), "$DOMAIN", text(domain).yaml(), "$CAB", text(cab).yaml(),
		"$TOKEN", text(NewSecret()).yaml(), "$OFFICER", text(NewSecret()).yaml(), "$HANDHELD", text(NewSecret()).yaml(),
	).Replace(template))
}

// NewSecret returns 130 random bits in characters that are easy to type into a
// handheld.
func NewSecret() string { return strings.ToLower(rand.Text()) }
