package fleet

import (
	"cmp"
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"edged/board/document"
)

// maxNodes bounds what a small file's anchors can grow into.
const maxNodes = 1 << 20

// place is where something was written.
type place struct {
	file string
	line int
}

func (p place) problem(message, remedy string) document.Problem {
	return document.Problem{File: p.file, Line: p.line, Message: message, Remedy: remedy}
}

type shape int

const (
	blank shape = iota
	null
	scalar
	list
	mapping
)

// tree is settings that remember where each part came from, so that an error in
// a vehicle's result names the line to mend. Vehicles share trees, so none is
// changed once it is made.
type tree struct {
	place
	shape shape
	// key is its name in its parent, if that is a mapping.
	key   string
	text  string
	parts []*tree
}

func treeOf(n document.Node, file string, room *int) *tree {
	t := &tree{place: place{file, n.Line()}}
	switch *room--; {
	case *room < 0:
	case !n.Present():
		t.shape = null
	case n.IsScalar():
		t.shape = scalar
		t.text, _ = n.Text()
	case n.IsList():
		t.shape = list
		for _, item := range n.List() {
			t.parts = append(t.parts, treeOf(item, file, room))
		}
	case n.IsMapping():
		t.shape = mapping
		for _, entry := range n.Entries() {
			if key, _ := entry.Key.Text(); !strings.HasPrefix(key, "x-") {
				t.parts = append(t.parts, treeOf(entry.Value, file, room).named(key))
			}
		}
	}
	return t
}

func (p place) scalar(key, text string) *tree {
	return &tree{place: p, shape: scalar, key: key, text: text}
}

func (p place) mapping(key string, parts ...*tree) *tree {
	return &tree{place: p, shape: mapping, key: key, parts: parts}
}

func (p place) list(key string, items ...string) *tree {
	t := &tree{place: p, shape: list, key: key}
	for _, item := range items {
		t.parts = append(t.parts, p.scalar("", item))
	}
	return t
}

func (t *tree) named(key string) *tree {
	c := *t
	c.key = key
	return &c
}

// get returns nil if the path leads nowhere.
func (t *tree) get(path ...string) *tree {
	if t == nil || len(path) == 0 {
		return t
	}
	for _, part := range t.parts {
		if t.shape == mapping && part.key == path[0] {
			return part.get(path[1:]...)
		}
	}
	return nil
}

func (t *tree) value() string {
	if t == nil {
		return ""
	}
	return strings.TrimSpace(t.text)
}

// items takes a lone value for a list of one.
func (t *tree) items() []*tree {
	switch {
	case t == nil:
		return nil
	case t.shape == scalar:
		return []*tree{t}
	case t.shape == list:
		return t.parts
	}
	return nil
}

func (t *tree) without(key string) *tree {
	c := *t
	c.parts = slices.DeleteFunc(slices.Clone(t.parts), func(part *tree) bool { return part.key == key })
	return &c
}

// identity is what makes two records of a list the same one. Other items have none.
func (t *tree) identity() string {
	return cmp.Or(t.get("id").value(), t.get("user").value(), t.get("name").value())
}

// merge lays over on base, which may be nil. Mappings, and lists of records, are
// merged part by part. Anything else is replaced.
func merge(base, over *tree) *tree {
	switch {
	case over.shape == mapping:
		return mergeMapping(base, over)
	case over.shape == list && slices.ContainsFunc(over.parts, func(item *tree) bool { return item.identity() != "" }):
		return mergeRecords(base, over)
	case over.shape == blank && base != nil && (base.shape == mapping || base.shape == list):
		return base
	}
	return over
}

func mergeMapping(base, over *tree) *tree {
	merged := over.mapping(over.key)
	if base != nil && base.shape == mapping {
		merged.place, merged.parts = base.place, slices.Clone(base.parts)
	}
	for _, part := range over.parts {
		key, adds := strings.CutSuffix(part.key, "+")
		old := merged.get(key)
		if adds && part.items() != nil {
			part = extend(old, part)
		} else {
			part = merge(old, part)
		}
		switch part = part.named(key); {
		case part.shape == null:
			merged = merged.without(key)
		case old != nil:
			merged.parts[slices.Index(merged.parts, old)] = part
		default:
			merged.parts = append(merged.parts, part)
		}
	}
	return merged
}

func extend(base, more *tree) *tree {
	longer := more.list("")
	longer.parts = slices.Clone(base.items())
	for _, item := range more.items() {
		if !slices.ContainsFunc(longer.parts, func(old *tree) bool { return old.shape == scalar && old.value() == item.value() }) {
			longer.parts = append(longer.parts, item)
		}
	}
	return longer
}

// mergeRecords leaves a record that one file has twice, and a remove that is not
// true, for the configuration's own checks to find.
func mergeRecords(base, over *tree) *tree {
	merged := over.list(over.key)
	merged.parts = slices.Clone(base.items())
	earlier := map[string]int{}
	for i, record := range merged.parts {
		earlier[record.identity()] = i
	}
	delete(earlier, "")
	for _, record := range over.parts {
		i, found := earlier[record.identity()]
		delete(earlier, record.identity())
		switch removes := slices.Contains([]string{"true", "yes", "on"}, strings.ToLower(record.get("remove").value())); {
		case removes && found:
			merged.parts[i] = nil
		case removes:
		case found:
			merged.parts[i] = merge(merged.parts[i], record)
		default:
			merged.parts = append(merged.parts, merge(nil, record))
		}
	}
	merged.parts = slices.DeleteFunc(merged.parts, func(record *tree) bool { return record == nil })
	return merged
}

// page is a tree in YAML, with one value to a line.
type page struct {
	text []byte
	// places has the origin of each line.
	places []place
}

var bare = regexp.MustCompile(`^[A-Za-z0-9][\w./-]*$`)

func quoted(text string) string {
	if bare.MatchString(text) && !strings.EqualFold(text, "null") {
		return text
	}
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // a string always encodes
	return strings.TrimSuffix(out.String(), "\n")
}

// write takes lead for the start of the first line, which may have a list's dash.
func (p *page) write(t *tree, lead string) {
	indent := strings.Repeat(" ", len(lead))
	for _, part := range t.parts {
		head := lead + "-"
		if t.shape == mapping {
			head = lead + quoted(part.key) + ":"
		}
		switch lead = indent; {
		case len(part.parts) > 0 && t.shape == list:
			p.write(part, head+" ")
			continue
		case part.shape == scalar:
			head += " " + quoted(part.text)
		case len(part.parts) == 0:
			head += map[shape]string{list: " []", mapping: " {}"}[part.shape]
		}
		p.text, p.places = append(append(p.text, head...), '\n'), append(p.places, part.place)
		p.write(part, indent+"  ")
	}
}
