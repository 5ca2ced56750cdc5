package body

import (
	"bytes"
	"encoding/xml"
)

// The content types.
const (
	InfoType         = "application/vnd.3gpp.mcptt-info+xml"
	DraftInfoType    = "application/vnd.3gpp.mcptt-info"
	LocationType     = "application/vnd.3gpp.mcptt-location-info+xml"
	FloorRequestType = "application/vnd.3gpp.mcptt-floor-request+xml"
	PresenceType     = "application/pidf+xml"
	SettingsType     = "application/poc-settings+xml"
	ConferenceType   = "application/conference-info+xml"
	ResourceListType = "application/resource-lists+xml"
)

// ownNamespace holds the elements that edged adds to the standard's.
const ownNamespace = "urn:edged:mcptt:1"

const (
	// declaration is the one that we write, and that nearly everybody else does.
	declaration = `<?xml version="1.0" encoding="UTF-8"?>`
	usualSize   = 512
)

// writer builds a document. Attributes are given as name, value, name, value.
type writer struct {
	buffer bytes.Buffer
	open   []string
}

func newDocument(root, namespace string, attributes ...string) *writer {
	w := new(writer)
	w.buffer.Grow(usualSize)
	w.buffer.WriteString(declaration + "\r\n")
	w.start(root, append([]string{"xmlns", namespace}, attributes...)...)
	return w
}

func (w *writer) start(name string, attributes ...string) {
	w.tag(name, attributes, ">")
	w.open = append(w.open, name)
}

func (w *writer) end() {
	last := len(w.open) - 1
	w.buffer.WriteString("</" + w.open[last] + ">")
	w.open = w.open[:last]
}

func (w *writer) empty(name string, attributes ...string) { w.tag(name, attributes, "/>") }

func (w *writer) tag(name string, attributes []string, closing string) {
	w.buffer.WriteString("<" + name)
	for i := 0; i < len(attributes); i += 2 {
		w.buffer.WriteString(" " + attributes[i] + `="`)
		xml.Escape(&w.buffer, []byte(attributes[i+1]))
		w.buffer.WriteByte('"')
	}
	w.buffer.WriteString(closing)
}

// value writes an element, unless its text is empty.
func (w *writer) value(name, text string, attributes ...string) {
	if text != "" {
		w.element(name, text, attributes...)
	}
}

func (w *writer) element(name, text string, attributes ...string) {
	w.start(name, attributes...)
	xml.Escape(&w.buffer, []byte(text))
	w.end()
}

// wrapped writes a value in the form that leaves room for encryption.
func (w *writer) wrapped(name, wrapper, text string) {
	if text != "" {
		w.start(name, "type", "Normal")
		w.value(wrapper, text)
		w.end()
	}
}

// finish closes all that is open.
func (w *writer) finish() []byte {
	for len(w.open) > 0 {
		w.end()
	}
	return w.buffer.Bytes()
}
