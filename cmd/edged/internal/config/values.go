package config

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"edged/board"
	"edged/board/document"
	"edged/engine/settings"
	"edged/hal/gnss"
)

const (
	maxCount   = 65535
	maxTalkers = 8 // as many as a cab mixes
	// maxQueue is the last position that a Queue Info field can report.
	maxQueue      = 253
	shortestTimer = 10 * time.Millisecond
	longestTimer  = 365 * 24 * time.Hour
	mask          = "********"
)

var (
	count       = integer[int](0, maxCount)
	priority    = integer[uint8](0, 255)
	dscp        = integer[uint8](0, 63)
	timer       = orNever(shortestTimer)
	timerOrZero = orNever(0)
)

var boolean = scalar(
	func(_ *reader, n document.Node) (bool, bool) { return n.Bool() },
	func(_ *writer, v bool) value { return truth(v) })

func integer[V int | uint8](low, high int) form[V] {
	return scalar(func(_ *reader, n document.Node) (V, bool) {
		v, ok := n.Int(low, high)
		return V(v), ok
	}, func(_ *writer, v V) value { return number(v) })
}

func choice[V ~string](options ...V) form[V] {
	return scalar(func(_ *reader, n document.Node) (V, bool) { return document.Choice(n, options...) }, printText)
}

func printText[V ~string](_ *writer, v V) value {
	if v == "" {
		return nil
	}
	return text(v)
}

// word returns a scalar in which case and outer spaces mean nothing.
func word(n document.Node) (string, bool) {
	v, ok := n.Text()
	return strings.ToLower(strings.TrimSpace(v)), ok
}

// label is free text on one line. It goes into SIP headers and logs.
var label = scalar(func(_ *reader, n document.Node) (string, bool) {
	v, ok := n.Text()
	if v = strings.TrimSpace(v); strings.ContainsFunc(v, unicode.IsControl) {
		n.Fail("the text has a line break or a control character", "Write it on one line, with no tabs.")
		return "", false
	}
	return norm.NFC.String(strings.ReplaceAll(v, "\u00a0", " ")), ok
}, printText)

// boardName spells a built-in board one way, and keeps a path as it is.
var boardName = scalar(func(r *reader, n document.Node) (string, bool) {
	v, _ := n.Text()
	v = strings.TrimSpace(v)
	if builtIn := strings.ToLower(v); slices.Contains(board.Names(), builtIn) {
		return builtIn, true
	}
	return cmp.Or(r.located(n), v), v != ""
}, func(w *writer, v string) value { return printText(w, cmp.Or(w.config.names[v], v)) })

var inlineSecret = scalar(func(_ *reader, n document.Node) (string, bool) {
	v, ok := n.Text()
	switch {
	case strings.ContainsFunc(v, unicode.IsControl):
		n.Fail("the secret has a line break or a control character", "Write it on one line, with no tabs.")
	case v == mask:
		n.Warn("this is the mask that edged prints in place of a secret, which anyone can guess", "Put the real secret back.")
	}
	return v, ok
}, func(w *writer, v string) value {
	if v != "" && w.masked {
		w.hidden = append(w.hidden, v)
		return text(mask)
	}
	return printText(w, v)
})

// span is a length of time that must be finite.
func span(low, high time.Duration) form[time.Duration] {
	return scalar(func(_ *reader, n document.Node) (time.Duration, bool) {
		return durationWithin(n, low, high, "")
	}, printDuration)
}

func orNever(low time.Duration) form[time.Duration] {
	return scalar(func(_ *reader, n document.Node) (time.Duration, bool) {
		if v, _ := word(n); v == "never" {
			return settings.Never, true
		}
		return durationWithin(n, low, longestTimer, " To turn the timer off, write never.")
	}, printDuration)
}

func durationWithin(n document.Node, low, high time.Duration, advice string) (time.Duration, bool) {
	v, ok := n.Duration()
	if ok && (v < low || v > high) {
		n.Fail(n.Quoted()+" is out of range", fmt.Sprintf("Write a time from %s to %s.%s", spell(low), spell(high), advice))
		return 0, false
	}
	return v, ok
}

func printDuration(_ *writer, v time.Duration) value { return text(spell(v)) }

var zeroUnits = regexp.MustCompile(`(h)0m0s$|(m)0s$`)

func spell(d time.Duration) string {
	if d == settings.Never {
		return "never"
	}
	return zeroUnits.ReplaceAllString(d.String(), "$1$2")
}

// The second pattern is RFC 4412's, for a namespace that RFC 8101 does not define.
var (
	mcpttPriority = regexp.MustCompile(`^mcptt[pq]\.(1[0-5]|\d)$`)
	anyPriority   = regexp.MustCompile(`^[a-z][a-z0-9_-]*\.[a-z0-9_-]+$`)
)

var resourcePriority = scalar(func(_ *reader, n document.Node) (settings.ResourcePriority, bool) {
	v, ok := word(n)
	pattern := anyPriority
	if strings.HasPrefix(v, "mcptt") {
		pattern = mcpttPriority
	}
	if ok && !pattern.MatchString(v) {
		n.Fail(n.Quoted()+" is not a resource priority", "Write mcpttp or mcpttq, a dot, and 0 to 15, such as mcpttp.15.")
		return "", false
	}
	return settings.ResourcePriority(v), ok
}, printText)

var positionSource = scalar(func(_ *reader, n document.Node) (string, bool) {
	v, _ := n.Text()
	if v = strings.TrimSpace(v); v == "" {
		return "", true
	}
	if _, err := gnss.Parse(v); err != nil {
		n.Fail(strings.ReplaceAll(err.Error(), strconv.Quote(v), n.Quoted()), "Correct it, or remove the key to send alerts with no position.")
		return "", false
	}
	return v, true
}, printText)
