package importer

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"edged/board/document"
)

const maxDepth = 64

var declaration = regexp.MustCompile(`^\s*<\?xml[^>]*encoding\s*=\s*["']([^"']+)["']`)

// decode follows a declared legacy encoding. A declared UTF is left to
// detection, since editors save such a file anew without changing that line.
func decode(data []byte) (text string, guessed int, err error) {
	if declared := declaration.FindSubmatch(data); declared != nil && !strings.HasPrefix(strings.ToLower(string(declared[1])), "utf") {
		encoding, err := htmlindex.Get(string(declared[1]))
		if err != nil {
			return "", 0, fmt.Errorf("unknown encoding %q", declared[1])
		}
		if data, err = encoding.NewDecoder().Bytes(data); err != nil {
			return "", 0, err
		}
	}
	text, guessed = document.Decode(data)
	return text, guessed, nil
}

func (im *importer) parseXML(file string, data []byte) (*element, *document.Problem) {
	text, guessed, err := decode(data)
	if err != nil {
		return nil, &document.Problem{File: file, Line: 1, Message: err.Error(), Remedy: "Save the file as UTF-8, and declare it so."}
	}
	if guessed > 0 {
		im.notes = append(im.notes, Note{file, guessed, "this is not UTF-8, and was read as Windows-1252; check the names, or declare the encoding"})
	}
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	root, err := buildTree(file, decoder)
	if err != nil {
		line, _ := decoder.InputPos()
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			err = errors.New(syntax.Msg)
		}
		return nil, &document.Problem{File: file, Line: line, Message: "bad XML: " + err.Error(),
			Remedy: "Export the document again, or mend it here. In text, write & as &amp; and < as &lt;."}
	}
	return root, nil
}

func buildTree(file string, decoder *xml.Decoder) (*element, error) {
	outside := new(element)
	open := []*element{outside}
	for {
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		switch {
		case errors.Is(err, io.EOF) && len(outside.children) == 1:
			return outside.children[0], nil
		case errors.Is(err, io.EOF) && len(outside.children) == 0:
			return nil, errors.New("the file is empty, or is not XML")
		case errors.Is(err, io.EOF):
			return nil, fmt.Errorf("the file has %d root elements, and needs one", len(outside.children))
		case err != nil:
			return nil, err
		case len(open) > maxDepth:
			return nil, errors.New("elements are nested too deeply")
		}
		switch parent := open[len(open)-1]; t := token.(type) {
		case xml.StartElement:
			e := newElement(file, line, t)
			parent.children, open = append(parent.children, e), append(open, e)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			parent.content = append(parent.content, t...)
		}
	}
}
