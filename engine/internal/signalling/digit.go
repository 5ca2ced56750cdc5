package signalling

import (
	"strconv"
	"strings"

	"edged/engine/internal/signal"
)

// The two bodies in which phones send a digit by INFO. No standard defines them.
const (
	digitRelayType = "application/dtmf-relay"
	digitType      = "application/dtmf"
)

// parseDigit reads "Signal=5" among other lines, or a bare "5". It returns 0 for
// anything else, such as a hook flash.
func parseDigit(text string) byte {
	for line := range strings.Lines(strings.ToUpper(text)) {
		name, value, named := strings.Cut(line, "=")
		if !named {
			value = name
		} else if strings.TrimSpace(name) != "SIGNAL" {
			continue
		}
		value = strings.TrimSpace(value)
		if event, err := strconv.ParseUint(value, 10, 4); err == nil {
			return signal.Digits[event]
		}
		if len(value) == 1 && strings.Contains(signal.Digits, value) {
			return value[0]
		}
	}
	return 0
}
