//go:build !cgo

package codec

import (
	"strings"
	"testing"
)

func TestSaysThatCgoIsMissing(t *testing.T) {
	if _, err := New(); err == nil || !strings.Contains(err.Error(), "without cgo") {
		t.Errorf("got %v", err)
	}
}
