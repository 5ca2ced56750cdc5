package support

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
)

// shortestMasked spares ordinary words and numbers. To mask a password such as
// 1234 wherever it happens to stand would spoil the files, and give it away.
const shortestMasked = 8

// masker is a second guard: edged writes no secret, but a misconfigured handheld
// may send its password as its name, and other programs write to the system's log.
func masker(secrets []string) *strings.Replacer {
	var spellings []string
	for _, secret := range secrets {
		if len(secret) >= shortestMasked {
			inJSON, _ := json.Marshal(secret) // a string always encodes
			inLog := strconv.Quote(secret)
			spellings = append(spellings, secret, string(inJSON[1:len(inJSON)-1]), inLog[1:len(inLog)-1])
		}
	}
	// Longest first, or a secret that begins with another would keep its end.
	slices.SortFunc(spellings, func(a, b string) int { return len(b) - len(a) })
	var pairs []string
	for _, spelling := range spellings {
		pairs = append(pairs, spelling, "********")
	}
	return strings.NewReplacer(pairs...)
}
