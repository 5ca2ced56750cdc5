package document

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Text returns a scalar as it was typed, so 007 stays "007". It never puts the
// value in a problem, and so is the way to read a secret.
func (n Node) Text() (string, bool) {
	switch {
	case n.is(scalar):
		return n.value.text, true
	case n.is(blank):
		n.Fail("no value is given", "Give one, or remove the line. "+quoteRemedy)
	case n.is(list), n.is(mapping):
		n.Fail("expected a single value, found a list or keys", quoteRemedy)
	}
	return "", false
}

// Quoted returns a scalar for use in a message, less any part that could be a
// secret which a slip of syntax joined to it.
func (n Node) Quoted() string {
	if !n.is(scalar) {
		return "the value"
	}
	return quote(n.value.text)
}

// Bool reads true, yes, on, false, no or off, in any case.
func (n Node) Bool() (value, ok bool) {
	text, ok := n.Text()
	if !ok {
		return false, false
	}
	switch fold(text) {
	case "true", "yes", "on":
		return true, true
	case "false", "no", "off":
		return false, true
	}
	n.Fail(n.Quoted()+" is neither true nor false", "Write true or false.")
	return false, false
}

// Int reads a decimal whole number from low to high.
func (n Node) Int(low, high int) (int, bool) {
	text, ok := n.Text()
	if !ok {
		return 0, false
	}
	// Programs that keep all numbers as floats write 5 as 5.0.
	number, err := strconv.Atoi(strings.TrimSuffix(strings.TrimSpace(text), ".0"))
	if err != nil || number < low || number > high {
		n.Fail(fmt.Sprintf("%s is not a whole number from %d to %d", n.Quoted(), low, high), "Write one in that range, in digits only.")
		return 0, false
	}
	return number, true
}

var (
	spacedUnit = regexp.MustCompile(`(\d)\s+([a-zµ])|([a-z])\s+(\d)`)
	longUnit   = regexp.MustCompile(`(\d)(?:(s)ec(?:ond)?s?|(m)in(?:ute)?s?|(h)(?:ou)?rs?)`)
)

// Duration reads a time with its unit, such as 500ms, 30s, 10 min or 1h30m.
// It is never negative.
func (n Node) Duration() (time.Duration, bool) {
	text, ok := n.Text()
	if !ok {
		return 0, false
	}
	text = strings.ToLower(strings.TrimSpace(text))
	if strings.Trim(text, "0123456789.") == "" && text != "" {
		n.Fail(n.Quoted()+" has no unit", fmt.Sprintf("Write %[1]ss for seconds, %[1]sms for milliseconds or %[1]sm for minutes.", text))
		return 0, false
	}
	text = longUnit.ReplaceAllString(spacedUnit.ReplaceAllString(text, "$1$2$3$4"), "$1$2$3$4")
	duration, err := time.ParseDuration(text)
	if err != nil || duration < 0 {
		n.Fail(n.Quoted()+" is not a length of time", "Write a number and a unit, such as 500ms, 1.5s, 10m or 1h.")
		return 0, false
	}
	return duration, true
}

// Choice reads one of options, whatever its case and its use of - and _.
func Choice[T ~string](n Node, options ...T) (T, bool) {
	text, ok := n.Text()
	if !ok {
		return "", false
	}
	names := make([]string, len(options))
	for i, option := range options {
		if names[i] = string(option); fold(names[i]) == fold(text) {
			return option, true
		}
	}
	n.Fail("unknown value "+n.Quoted(), Suggest(text, names))
	return "", false
}
