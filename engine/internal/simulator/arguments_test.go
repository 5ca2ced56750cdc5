package simulator

import (
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// arguments are a command's words: plain ones, and key=value.
type arguments struct {
	t     testing.TB
	words []string
}

func (a arguments) has(word string) bool { return slices.Contains(a.words, word) }

func (a arguments) plain() []string {
	return slices.DeleteFunc(slices.Clone(a.words), func(word string) bool { return strings.Contains(word, "=") })
}

func (a arguments) text(key string) string {
	for _, word := range a.words {
		if value, found := strings.CutPrefix(word, key+"="); found {
			return value
		}
	}
	return ""
}

func (a arguments) flag(key string) body.Flag {
	if a.text(key) == "" {
		return body.Absent
	}
	return body.FlagOf(a.text(key) == "true")
}

func (a arguments) number(key string) int {
	if a.text(key) == "" {
		return 0
	}
	return a.parseNumber(a.text(key))
}

func (a arguments) parseNumber(text string) int {
	n, err := strconv.Atoi(text)
	if err != nil {
		a.t.Fatal(err)
	}
	return n
}

func (a arguments) duration(key string, fallback time.Duration) time.Duration {
	if a.text(key) == "" {
		return fallback
	}
	return a.parseDuration(a.text(key))
}

func (a arguments) parseDuration(text string) time.Duration {
	if text == "never" {
		return settings.Never
	}
	d, err := time.ParseDuration(text)
	if err != nil {
		a.t.Fatal(err)
	}
	return d
}

// assign sets the fields that the words name, as in Floor.Idle.Sends=1.
func (a arguments) assign(target reflect.Value, domain string) {
	for _, word := range a.words {
		path, text, found := strings.Cut(word, "=")
		if !found {
			continue
		}
		field := target
		for name := range strings.SplitSeq(path, ".") {
			if field = reflect.Indirect(field).FieldByName(name); !field.IsValid() {
				a.t.Fatalf("there is no setting %s", path)
			}
		}
		a.set(field, text, domain)
	}
}

func (a arguments) set(field reflect.Value, text, domain string) {
	switch {
	case field.Type() == reflect.TypeFor[time.Duration]():
		field.SetInt(int64(a.parseDuration(text)))
	case field.Type() == reflect.TypeFor[settings.ID]():
		field.SetString(string(settings.ParseID(text, domain)))
	case field.Kind() == reflect.Slice:
		items := strings.FieldsFunc(text, func(r rune) bool { return r == ',' })
		field.Set(reflect.MakeSlice(field.Type(), len(items), len(items)))
		for i, item := range items {
			a.set(field.Index(i), item, domain)
		}
	case field.Kind() == reflect.Bool:
		field.SetBool(text == "true")
	case field.CanInt():
		field.SetInt(int64(a.parseNumber(text)))
	case field.CanUint():
		field.SetUint(uint64(a.parseNumber(text)))
	default:
		field.SetString(text)
	}
}
