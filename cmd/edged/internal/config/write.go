package config

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"edged/engine/settings"
)

// writer is what one key needs to know to print itself.
type writer struct {
	config *Config
	// masked hides secrets; brief leaves defaults out.
	masked, brief bool
	priorities    map[settings.ID]uint8
	// hidden collects what was masked.
	hidden []string
}

func (w *writer) write(c *Config) value {
	w.config, w.priorities = c, map[settings.ID]uint8{}
	for _, u := range c.Gateway.Users {
		w.priorities[u.ID] = u.Priority
	}
	return file.write(w, c)
}

// JSON returns the settings in force under the file's own keys, with defaults
// filled in and secrets masked.
func (c *Config) JSON() []byte {
	var out bytes.Buffer
	compact := (&writer{masked: true}).write(c).json()
	if err := json.Indent(&out, []byte(compact), "", "  "); err != nil {
		panic(fmt.Sprintf("config: wrote bad JSON: %v", err))
	}
	return append(out.Bytes(), '\n')
}

// Secrets returns every value that JSON masks.
func (c *Config) Secrets() []string {
	w := &writer{masked: true}
	w.write(c)
	return w.hidden
}

// YAML returns a file that gives c: secrets in the clear, defaults left out.
func (c *Config) YAML() []byte {
	w := &writer{brief: true}
	defaults := w.write(Default("", ""))
	var sections []string
	for _, m := range changed(w.write(c), defaults, "version").(object) {
		sections = append(sections, strings.Join(object{m}.block(), "\n")+"\n")
	}
	return []byte(strings.Join(sections, "\n"))
}

// value is output that keeps the table's order.
type value interface {
	json() string
	// yaml is the value on one line.
	yaml() string
}

type (
	text   string
	number int
	truth  bool
	list   []value
	object []member
	member struct {
		name  string
		value value
	}
)

func (n number) json() string { return strconv.Itoa(int(n)) }
func (n number) yaml() string { return n.json() }
func (t truth) json() string  { return strconv.FormatBool(bool(t)) }
func (t truth) yaml() string  { return t.json() }

func (t text) json() string {
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(string(t)) // a string always encodes
	return strings.TrimSuffix(out.String(), "\n")
}

// Quotes keep other YAML tools, too, from taking text for something else.
var (
	plainText = regexp.MustCompile(`^(\pL[\pL\d._/-]*( [\pL\d._/-]+)*|(\d[\d.]*(h|m|s|ms))+)$`)
	yamlWord  = regexp.MustCompile(`(?i)^(null|true|false|yes|no|on|off|y|n)$`)
)

func (t text) yaml() string {
	if plainText.MatchString(string(t)) && !yamlWord.MatchString(string(t)) {
		return string(t)
	}
	return t.json()
}

func (l list) json() string { return "[" + join(l, value.json) + "]" }
func (l list) yaml() string { return "[" + join(l, value.yaml) + "]" }

func (o object) json() string {
	return "{" + join(o, func(m member) string { return text(m.name).json() + ": " + m.value.json() }) + "}"
}

func (o object) yaml() string {
	return "{" + join(o, func(m member) string { return text(m.name).yaml() + ": " + m.value.yaml() }) + "}"
}

func join[T any](items []T, print func(T) string) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = print(item)
	}
	return strings.Join(parts, ", ")
}

// block is the object as lines of YAML.
func (o object) block() (lines []string) {
	for _, m := range o {
		name, below := text(m.name).yaml()+":", nested(m.value)
		if len(below) == 0 {
			name += " " + m.value.yaml()
		}
		lines = append(lines, name)
		for _, line := range below {
			lines = append(lines, "  "+line)
		}
	}
	return lines
}

// nested returns nothing for a value that belongs on its key's line.
func nested(v value) (lines []string) {
	switch v := v.(type) {
	case object:
		return v.block()
	case list:
		for _, item := range v {
			lead := "- "
			for _, line := range nested(item) {
				lines, lead = append(lines, lead+line), "  "
			}
		}
	}
	return lines
}

func (o object) get(name string) value {
	if i := slices.IndexFunc(o, func(m member) bool { return m.name == name }); i >= 0 {
		return o[i].value
	}
	return nil
}

func (o object) without(name string) object {
	return slices.DeleteFunc(slices.Clone(o), func(m member) bool { return m.name == name })
}
