package document

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const (
	maxListed = 40
	maxQuoted = 80
)

// Suggest returns the remedy for a word that is not among known: the one that
// was probably meant, or else the choices.
func Suggest(word string, known []string) string {
	if meant := nearest(word, known); meant != "" {
		return fmt.Sprintf("Did you mean %q?", meant)
	}
	switch {
	case len(known) == 0:
		return "There are none to choose from."
	case len(known) > maxListed:
		return fmt.Sprintf("Choose from %s and %d more.", strings.Join(known[:maxListed], ", "), len(known)-maxListed)
	}
	return "Choose from " + strings.Join(known, ", ") + "."
}

// nearest returns "" unless a known word is within one slip in three letters.
func nearest(word string, known []string) (best string) {
	word = fold(word)
	limit := min(max(1, len(word)/3), 3)
	for _, candidate := range known {
		folded := fold(candidate)
		if max(len(folded)-len(word), len(word)-len(folded)) > limit {
			continue
		}
		if d := distance(word, folded); d <= limit {
			best, limit = candidate, d-1
		}
	}
	return best
}

// distance counts insertions, deletions, changes and swaps of neighbours.
func distance(a, b string) int {
	before, above, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := 1; i <= len(a); i++ {
		before, above, row = above, row, before
		row[0] = i
		for j := 1; j <= len(b); j++ {
			change := above[j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			row[j] = min(change, above[j]+1, row[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], before[j-2]+1)
			}
		}
	}
	return row[len(b)]
}

var separators = strings.NewReplacer("-", "", "_", "", " ", "")

func fold(word string) string { return separators.Replace(strings.ToLower(strings.TrimSpace(word))) }

var (
	// A line with no colon is read as more of the value above it.
	secretAfterKey = regexp.MustCompile(`(?is)(passw(?:or)?d|token|secret)[\s\x{a0}:=].*`)
	secretInURI    = regexp.MustCompile(`(?is)^((?:[a-z+]+://|sips?:)[^:@]*:).*@`)
)

func quote(text string) string {
	text = secretAfterKey.ReplaceAllString(text, "$1…")
	text = secretInURI.ReplaceAllString(text, "$1…@")
	if runes := []rune(text); len(runes) > maxQuoted {
		text = string(runes[:maxQuoted]) + "…"
	}
	return strconv.Quote(text)
}
