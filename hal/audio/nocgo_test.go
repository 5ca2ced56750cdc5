//go:build !cgo

package audio

import (
	"strings"
	"testing"
)

func TestSaysThatCgoIsMissing(t *testing.T) {
	if _, err := (Card{}).Open(); err == nil || !strings.Contains(err.Error(), "without cgo") {
		t.Errorf("got %v", err)
	}
}
