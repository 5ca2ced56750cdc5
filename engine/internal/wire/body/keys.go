package body

import (
	"bytes"
	"encoding/xml"
)

// Keys is the MKFC-GKTPs element as XML that stands by itself. Only ParseInfo makes one.
type Keys string

func keysOf(e *element) Keys {
	if e == nil {
		return ""
	}
	var out bytes.Buffer
	encoder := xml.NewEncoder(&out)
	e.name, e.space = "MKFC-GKTPs", infoNamespace
	if !e.encode(encoder) || encoder.Flush() != nil {
		return ""
	}
	// A name such as a:0 is read, and cannot be written without its prefix.
	if _, err := parseTree(out.Bytes()); err != nil {
		return ""
	}
	return Keys(out.String())
}

// encode declares each namespace where it is used, since the document's own
// declarations stay behind.
func (e *element) encode(to *xml.Encoder) bool {
	start := xml.StartElement{Name: xml.Name{Space: e.space, Local: e.name}}
	for _, a := range e.attributes {
		if a.Name.Space != "xmlns" && a.Name.Local != "xmlns" {
			start.Attr = append(start.Attr, a)
		}
	}
	ok := to.EncodeToken(start) == nil && to.EncodeToken(xml.CharData(bytes.TrimSpace(e.content))) == nil
	for _, child := range e.children {
		ok = ok && child.encode(to)
	}
	return ok && to.EncodeToken(start.End()) == nil
}
