package importer

import (
	"encoding/xml"
	"regexp"
	"strings"
)

// element is a node of a document that remembers whether it was read. A nil
// element is an absent one, and has no children, attributes or text.
type element struct {
	file string
	line int
	name string
	// key is the name in the form that lookups compare; empty for a vendor's element.
	key        string
	attributes []xml.Attr
	content    []byte
	children   []*element

	read bool
	// repeated marks one that lost to another of its name.
	repeated bool
}

const onNetwork = "on-network-"

// standardSpace also takes no namespace, and a prefix that was never declared.
var standardSpace = regexp.MustCompile(`(?i)^(urn:(3gpp|oma|ietf):|[^:]*$)`)

func newElement(file string, line int, start xml.StartElement) *element {
	e := &element{file: file, line: line, name: start.Name.Local, attributes: start.Attr}
	if standardSpace.MatchString(start.Name.Space) {
		e.key = fold(e.name)
	}
	return e
}

// fold makes a draft's name equal to the published one: required to
// on-network-required, and MCPTTGroupCall to MCPTT-group-call.
func fold(name string) string {
	return strings.ReplaceAll(strings.TrimPrefix(strings.ToLower(name), onNetwork), "-", "")
}

func (e *element) is(name string) bool { return e.key == fold(name) }

// find looks inside anyExt too, where later releases put their elements.
func (e *element) find(name string) (found []*element) {
	if e == nil {
		return nil
	}
	key, extension := fold(name), fold("anyExt")
	for _, child := range e.children {
		switch child.key {
		case key:
			found = append(found, child)
		case extension:
			found = append(found, child.find(name)...)
		}
	}
	return found
}

// all returns the children of that name, and counts them as read.
func (e *element) all(name string) []*element {
	found := e.find(name)
	for _, child := range found {
		child.read = true
	}
	return found
}

// child follows a path, taking at each step the first element under its
// published name, or else the first under its draft name.
func (e *element) child(path ...string) *element {
	for _, name := range path {
		var chosen *element
		for _, candidate := range e.find(name) {
			candidate.repeated = true
			if chosen == nil || strings.EqualFold(candidate.name, name) && !strings.EqualFold(chosen.name, name) {
				chosen = candidate
			}
		}
		if e = chosen; e == nil {
			return nil
		}
		e.read = true
	}
	return e
}

// accept counts e and all inside it as read.
func (e *element) accept() {
	if e != nil {
		e.read = true
		for _, child := range e.children {
			child.accept()
		}
	}
}

func (e *element) attribute(name string) string {
	if e != nil {
		for _, a := range e.attributes {
			if strings.EqualFold(a.Name.Local, name) {
				return strings.TrimSpace(a.Value)
			}
		}
	}
	return ""
}

// text has its runs of white space, such as a wrapped line, made one space.
func (e *element) text() string {
	if e == nil {
		return ""
	}
	return strings.Join(strings.Fields(string(e.content)), " ")
}

// uri reads an entry in any of the three ways that documents spell one.
func (e *element) uri() string {
	if entry := e.child("uri-entry"); entry != nil {
		return entry.text()
	}
	if uri := e.attribute("uri"); uri != "" {
		return uri
	}
	return e.text()
}
