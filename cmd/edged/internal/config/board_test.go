package config

import (
	"fmt"
	"strings"
	"testing"
)

// edged run opens the board for the radios, the ignition and the watchdog too.
func TestTheBoardIsCheckedWithoutACab(t *testing.T) {
	_, err := Parse("f", []byte("version: 1\ngateway: {name: a, domain: example.org, board: sin}\n"))
	if !strings.Contains(fmt.Sprint(err), `Did you mean "sim"?`) {
		t.Errorf("got %v", err)
	}
}
