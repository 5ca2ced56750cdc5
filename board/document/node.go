package document

import (
	"fmt"
	"slices"
	"strings"
)

// Node is a place in a document. It may be absent: reading an absent node
// gives false or nothing and records no problem, so the caller's default stays.
type Node struct {
	doc   *Document
	value *value
	path  string
	line  int
}

// Entry is a key that the file's author chose, and its value.
type Entry struct {
	Key, Value Node
}

// Present reports whether the file has this node. A null counts as left out.
func (n Node) Present() bool { return n.value != nil && n.value.kind != null }

// IsMapping reports whether the node has keys, for a value with a short and a long form.
func (n Node) IsMapping() bool { return n.is(mapping) }

// IsList reports whether the node was written as a list.
func (n Node) IsList() bool { return n.is(list) }

// IsScalar reports whether the node is a single value.
func (n Node) IsScalar() bool { return n.is(scalar) }

// Line is where the node is or, if it is absent, where its parent is.
func (n Node) Line() int { return n.line }

// Fail records a problem here. The node's path is put before the message.
func (n Node) Fail(message, remedy string) { n.doc.fail(n.line, n.about(message), remedy) }

// Warn records something that does not stop the file from being used.
func (n Node) Warn(message, remedy string) {
	n.doc.warnings = append(n.doc.warnings, Problem{n.doc.file, n.line, n.about(message), remedy})
}

// Require reports whether the node is present, and records a problem if not.
func (n Node) Require(remedy string) bool {
	if !n.Present() {
		n.doc.fail(n.line, n.path+" is missing", remedy)
	}
	return n.Present()
}

// Get returns the value of key, which is absent unless n is a mapping that has it.
func (n Node) Get(key string) Node {
	if n.is(mapping) {
		for _, p := range n.value.pairs {
			if p.key == key {
				return n.child(p)
			}
		}
	}
	return n.child(pair{key: key, line: n.line})
}

// Keys checks that n is a mapping with none but the known keys, and reports
// whether it is a mapping. Keys that start with "x-" are free, to hold anchors.
func (n Node) Keys(known ...string) bool {
	if !n.expectMapping() {
		return false
	}
	for _, p := range n.value.pairs {
		if !slices.Contains(known, p.key) && !strings.HasPrefix(p.key, "x-") {
			n.failUnknownKey(p, known)
		}
	}
	return true
}

func (n Node) failUnknownKey(p pair, known []string) {
	message, remedy := "unknown key "+quote(p.key), Suggest(p.key, known)
	switch {
	case strings.Contains(p.key, "\u00a0"):
		remedy = "Replace the no-break spaces on this line with plain ones."
	case strings.ContainsAny(p.key, ":="):
		remedy = "Write key: value, with a space after the colon."
	case p.value.kind != scalar && p.value.kind != list && p.value.kind != mapping && nearest(p.key, known) == "":
		// It may be the end of a password that has a comma.
		message, remedy = "unknown key with no value", quoteRemedy+" "+remedy
	}
	n.doc.fail(p.line, n.about(message), remedy)
}

// Entries returns a mapping's entries in the file's order.
func (n Node) Entries() []Entry {
	if !n.expectMapping() {
		return nil
	}
	entries := make([]Entry, len(n.value.pairs))
	for i, p := range n.value.pairs {
		key := Node{n.doc, &value{kind: scalar, text: p.key}, n.path, p.line}
		entries[i] = Entry{key, n.child(p)}
	}
	return entries
}

// List returns a list's items. A lone scalar is a list of one.
func (n Node) List() []Node {
	switch {
	case n.is(scalar):
		return []Node{n}
	case n.is(mapping):
		n.Fail("expected a list, found keys", "Start each item with - on a line of its own, or write [one, two].")
	case n.is(list):
		items := make([]Node, len(n.value.items))
		for i, item := range n.value.items {
			if item.kind == null {
				item = &value{kind: blank, line: item.line}
			}
			items[i] = Node{n.doc, item, n.path, item.line}
		}
		return items
	}
	return nil
}

func (n Node) is(k kind) bool { return n.value != nil && n.value.kind == k }

func (n Node) expectMapping() bool {
	if n.is(scalar) || n.is(list) {
		found := "a list"
		if n.is(scalar) {
			found = "a single value"
		}
		n.Fail("expected keys, found "+found, "Write key: value, one to a line, with a space after each colon.")
	}
	return n.is(mapping) || n.is(blank)
}

func (n Node) child(p pair) Node {
	path := p.key
	if n.path != "" {
		path = n.path + "." + p.key
	}
	return Node{n.doc, p.value, path, p.line}
}

func (n Node) about(message string) string {
	if n.path == "" {
		return message
	}
	return fmt.Sprintf("%s: %s", n.path, message)
}
