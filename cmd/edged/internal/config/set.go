package config

import (
	"errors"
	"slices"
	"strings"

	"edged/board/document"
	"edged/engine/settings"
)

// Set gives one key, such as floor.idle.interval, a value spelt as in the file,
// under the file's own rules for that key. A bad value changes nothing.
func (c *Config) Set(key, spelt string) error { return set(c, file, c, key, spelt) }

// SetUser is Set for a key of a user that names no other user or group.
func (c *Config) SetUser(u *settings.User, key, spelt string) error {
	return set(c, userKeys, u, key, spelt)
}

// SetGroup is Set for a key of a group that names no other user or group.
func (c *Config) SetGroup(g *settings.Group, key, spelt string) error {
	return set(c, groupKeys, g, key, spelt)
}

func set[T any](c *Config, f form[T], into *T, key, spelt string) error {
	var v value = text(spelt)
	for _, name := range slices.Backward(strings.Split(key, ".")) {
		v = object{{name, v}}
	}
	doc, err := document.Parse(key, []byte(v.json()))
	if err == nil {
		draft := *into
		f.read(&reader{config: c}, doc.Root(), &draft)
		if err = doc.Err(); err == nil {
			*into = draft
		}
	}
	if problems, ok := errors.AsType[document.Problems](err); ok {
		return errors.New(problems[0].Message + ". " + problems[0].Remedy)
	}
	return err
}
