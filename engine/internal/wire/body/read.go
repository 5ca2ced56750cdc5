package body

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"edged/engine/settings"
)

// maxDepth is far beyond any real body.
const maxDepth = 32

// element is a node of a parsed body. Its methods take nil for one that is absent.
type element struct {
	name, space string
	attributes  []xml.Attr
	content     []byte
	children    []*element
}

// parse reads a document whose root has the given local name. Entities that a
// document declares are never expanded: using one is an error.
func parse(data []byte, rootName string) (*element, error) {
	root, err := parseTree(data)
	if err != nil {
		return nil, fmt.Errorf("%s body: %w", rootName, err)
	}
	if !root.is(rootName) {
		return nil, fmt.Errorf("%s body: the root element is %q", rootName, root.name)
	}
	return root, nil
}

func parseTree(data []byte) (*element, error) {
	data, err := toUTF8(data)
	if err != nil {
		return nil, err
	}
	decoder := xml.NewDecoder(bytes.NewReader(bytes.TrimPrefix(data, []byte(declaration))))
	decoder.CharsetReader = func(_ string, converted io.Reader) (io.Reader, error) { return converted, nil }
	var open []*element
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil, errors.New("no root element")
		} else if err != nil {
			return nil, err
		}
		last := len(open) - 1
		switch token := token.(type) {
		case xml.StartElement:
			if len(open) == maxDepth {
				return nil, fmt.Errorf("elements nest deeper than %d", maxDepth)
			}
			e := &element{name: token.Name.Local, space: token.Name.Space, attributes: token.Attr}
			if last >= 0 {
				open[last].children = append(open[last].children, e)
			}
			open = append(open, e)
		case xml.CharData:
			if last >= 0 {
				open[last].content = append(open[last].content, token...)
			}
		case xml.EndElement:
			if last == 0 {
				return open[0], nil
			}
			open = open[:last]
		}
	}
}

// toUTF8 believes the bytes before the declaration, which is often left as it
// was when a document is converted.
func toUTF8(data []byte) ([]byte, error) {
	switch {
	case bytes.HasPrefix(data, []byte("\xef\xbb\xbf")):
		return data[3:], nil
	case bytes.HasPrefix(data, []byte("\xff\xfe")), bytes.HasPrefix(data, []byte("<\x00")):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	case bytes.HasPrefix(data, []byte("\xfe\xff")), bytes.HasPrefix(data, []byte("\x00<")):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	}
	declared := declaredEncoding(data)
	switch label := encodingLabel(declared); label {
	case "", "utf8", "utf16", "utf16le", "utf16be", "usascii", "ascii":
		if utf8.Valid(data) {
			return data, nil
		}
		return charmap.Windows1252.NewDecoder().Bytes(data)
	case "latin1", "cp1252":
		return charmap.Windows1252.NewDecoder().Bytes(data)
	default:
		for _, known := range charmap.All {
			if encodingLabel(fmt.Sprint(known)) == label {
				return known.NewDecoder().Bytes(data)
			}
		}
	}
	return nil, fmt.Errorf("encoding %q is not supported", declared)
}

func declaredEncoding(data []byte) (name string) {
	if bytes.HasPrefix(data, []byte(declaration)) {
		return ""
	}
	decoder := xml.NewDecoder(bytes.NewReader(bytes.TrimSpace(data)))
	decoder.CharsetReader = func(label string, input io.Reader) (io.Reader, error) {
		name = label
		return input, nil
	}
	_, _ = decoder.RawToken() // the real parse reports what is wrong
	return name
}

var labelPunctuation = strings.NewReplacer("-", "", "_", "", " ", "")

func encodingLabel(name string) string { return labelPunctuation.Replace(strings.ToLower(name)) }

func (e *element) is(name string) bool {
	return len(e.name) == len(name) && strings.EqualFold(e.name, name)
}

// all lists the children with a name, those inside anyExt included.
func (e *element) all(name string) []*element {
	if e == nil {
		return nil
	}
	var found []*element
	for _, c := range e.children {
		if c.is(name) {
			found = append(found, c)
		} else if c.is("anyExt") {
			found = append(found, c.all(name)...)
		}
	}
	return found
}

// child follows a path of names, taking the first that all would list for each.
func (e *element) child(path ...string) *element {
	if e == nil || len(path) == 0 {
		return e
	}
	for _, c := range e.children {
		if c.is(path[0]) {
			return c.child(path[1:]...)
		} else if c.is("anyExt") {
			if found := c.child(path[0]); found != nil {
				return found.child(path[1:]...)
			}
		}
	}
	return nil
}

func (e *element) attribute(name string) string {
	if e != nil {
		for _, a := range e.attributes {
			if a.Name.Space != "xmlns" && strings.EqualFold(a.Name.Local, name) {
				return strings.TrimSpace(a.Value)
			}
		}
	}
	return ""
}

// text is the element's value, bare or in one of the standard's wrappers.
func (e *element) text() string {
	if e == nil {
		return ""
	}
	for _, wrapper := range [...]string{"mcpttURI", "mcpttString", "mcpttBoolean", "threebytes"} {
		if c := e.child(wrapper); c != nil {
			return strings.TrimSpace(string(c.content))
		}
	}
	return strings.TrimSpace(string(e.content))
}

// keyword is the text of an enumeration.
func (e *element) keyword() string { return strings.ToLower(e.text()) }

func (e *element) encrypted() bool {
	return strings.EqualFold(e.attribute("type"), "Encrypted") || e.child("EncryptedData") != nil
}

// reader converts values, and keeps the first thing that was wrong with one.
type reader struct{ err error }

func (r *reader) fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
}

func (r *reader) text(e *element) string {
	if e.encrypted() {
		r.fail("%s is encrypted, which is not supported", e.name)
	}
	return e.text()
}

func (r *reader) flag(e *element) Flag {
	if e == nil {
		return Absent
	}
	switch text := r.text(e); strings.ToLower(text) {
	case "true", "1":
		return True
	case "false", "0":
		return False
	default:
		r.fail("%s is %q, not true or false", e.name, text)
		return Absent
	}
}

// choice reads an enumeration of two values. An empty one is as good as absent.
func (r *reader) choice(e *element, no, yes string) Flag {
	switch e.keyword() {
	case "":
	case no:
		return False
	case yes:
		return True
	default:
		r.fail("%s is %q, not %s or %s", e.name, e.text(), no, yes)
	}
	return Absent
}

// number reads a decimal of up to 32 bits. One that is absent is 0.
func (r *reader) number(e *element, bits int) uint32 {
	if e == nil {
		return 0
	}
	n, err := strconv.ParseUint(e.text(), 10, bits)
	if err != nil {
		r.fail("%s is %q, not a whole number below %d", e.name, e.text(), uint64(1)<<bits)
	}
	return uint32(n)
}

// identity reads an element that names somebody. An empty one is as good as absent.
func (r *reader) identity(e *element) settings.ID {
	if text := r.text(e); text != "" {
		return r.requireIdentity(e.name, text)
	}
	return ""
}

func (r *reader) requireIdentity(what, text string) settings.ID {
	id := settings.ParseID(text, "")
	if id == "" {
		r.fail("%s is %q, not an identity such as sip:name@domain", what, text)
	}
	return id
}

// entity reads the attribute by which a document names its subject.
func (r *reader) entity(e *element) settings.ID {
	if text := strings.TrimPrefix(e.attribute("entity"), "pres:"); text != "" {
		return r.requireIdentity(e.name+" entity", text)
	}
	return ""
}

func result[T any](value *T, r reader) (*T, error) {
	if r.err != nil {
		return nil, r.err
	}
	return value, nil
}
