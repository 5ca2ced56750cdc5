package signalling

import (
	"strings"
	"testing"

	"edged/engine/internal/signal"
)

func TestDigitsInEverySpelling(t *testing.T) {
	for text, want := range map[string]byte{
		"Signal=5\r\nDuration=160\r\n": '5', "Duration=1\nsignal = *": '*', "Signal=11": '#', "a": 'A', "0\r\n": '0', "Signal=16": 0, "Duration=5": 0, "": 0,
	} {
		equal(t, parseDigit(text), want)
	}
}

func FuzzParseDigit(f *testing.F) {
	f.Add("Signal=10\r\nDuration=160")
	f.Fuzz(func(t *testing.T, text string) {
		if digit := parseDigit(text); digit != 0 && strings.IndexByte(signal.Digits, digit) < 0 {
			t.Errorf("got %q", digit)
		}
	})
}
