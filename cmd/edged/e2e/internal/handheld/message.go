package handheld

import (
	"bufio"
	"encoding/xml"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Message is a SIP request or response, kept as text.
type Message struct {
	Start   string
	Headers []string
	Body    string
	// At is when it was read.
	At time.Time
}

// Part is a body, or one part of a multipart body.
type Part struct{ Type, Text string }

// Read reads one message. It is strict: lines end in CRLF, and Content-Length is due.
func Read(r *bufio.Reader) (*Message, error) {
	m := new(Message)
	for {
		raw, err := r.ReadString('\n')
		if err != nil {
			return nil, err
		}
		line, ended := strings.CutSuffix(raw, "\r\n")
		switch {
		case !ended:
			return nil, fmt.Errorf("the line %q does not end in CRLF", raw)
		case m.Start == "":
			m.Start = line
		case line != "":
			m.Headers = append(m.Headers, line)
		default:
			return m, m.readBody(r)
		}
	}
}

func (m *Message) readBody(r io.Reader) error {
	length, err := strconv.ParseUint(m.Header("Content-Length"), 10, 20)
	if err != nil {
		return fmt.Errorf("the Content-Length of %q: %w", m.Start, err)
	}
	body := make([]byte, length)
	_, err = io.ReadFull(r, body)
	m.Body, m.At = string(body), time.Now()
	return err
}

// Parse reads the message that text begins with.
func Parse(text string) (*Message, error) { return Read(bufio.NewReader(strings.NewReader(text))) }

func compose(start string, headers []string, parts ...Part) *Message {
	m := &Message{Start: start, Headers: slices.Clone(headers)}
	switch len(parts) {
	case 0:
	case 1:
		m.Headers, m.Body = append(m.Headers, "Content-Type: "+parts[0].Type), parts[0].Text
	default:
		m.Headers = append(m.Headers, "Content-Type: multipart/mixed;boundary=part")
		for _, part := range parts {
			m.Body += "--part\r\nContent-Type: " + part.Type + "\r\n\r\n" + part.Text + "\r\n"
		}
		m.Body += "--part--\r\n"
	}
	m.Headers = append(m.Headers, fmt.Sprint("Content-Length: ", len(m.Body)))
	return m
}

func (m *Message) String() string {
	return m.Start + "\r\n" + strings.Join(m.Headers, "\r\n") + "\r\n\r\n" + m.Body
}

// Status is 0 for a request.
func (m *Message) Status() (status int) {
	_, _ = fmt.Sscanf(m.Start, "SIP/2.0 %d", &status)
	return status
}

// Method is that of the request, or of the request that is answered.
func (m *Message) Method() string {
	_, method, _ := strings.Cut(m.Header("CSeq"), " ")
	return method
}

// Is reports whether m is a request with that method.
func (m *Message) Is(method string) bool { return strings.HasPrefix(m.Start, method+" ") }

// All returns the value of each header line with that name.
func (m *Message) All(name string) (values []string) {
	for _, line := range m.Headers {
		if key, value, _ := strings.Cut(line, ":"); strings.EqualFold(key, name) {
			values = append(values, strings.TrimSpace(value))
		}
	}
	return values
}

// Header joins the values of a header.
func (m *Message) Header(name string) string { return strings.Join(m.All(name), ", ") }

// Warns reports whether m has the MCPTT warning with that number (TS 24.379 4.4).
func (m *Message) Warns(code int) bool {
	return slices.ContainsFunc(m.All("Warning"), func(value string) bool {
		return strings.HasPrefix(value, "399 ") && strings.Contains(value, fmt.Sprintf(` "%d `, code))
	})
}

// Contact is the URI of the Contact header.
func (m *Message) Contact() string {
	_, uri, _ := strings.Cut(m.Header("Contact"), "<")
	uri, _, _ = strings.Cut(uri, ">")
	return uri
}

// Parts returns the bodies. One that cannot be split is returned whole.
func (m *Message) Parts() (parts []Part) {
	if m.Body == "" {
		return nil
	}
	kind, parameters, _ := mime.ParseMediaType(m.Header("Content-Type"))
	reader := multipart.NewReader(strings.NewReader(m.Body), parameters["boundary"])
	for {
		part, err := reader.NextRawPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a body cut short
			return parts
		}
		var text []byte
		if err == nil {
			text, err = io.ReadAll(part)
		}
		if err != nil {
			return []Part{{kind, m.Body}}
		}
		parts = append(parts, Part{part.Header.Get("Content-Type"), string(text)})
	}
}

// Part returns the text of the body of that type, or "".
func (m *Message) Part(kind string) string {
	for _, part := range m.Parts() {
		if part.Type == kind {
			return part.Text
		}
	}
	return ""
}

// Value joins with spaces the text within every XML element of that local name.
// The name element@attribute gives that attribute's values instead.
func (m *Message) Value(name string) string {
	name, attribute, _ := strings.Cut(name, "@")
	var values []string
	for _, part := range m.Parts() {
		decoder, inside := xml.NewDecoder(strings.NewReader(part.Text)), false
		for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
			switch token := token.(type) {
			case xml.StartElement:
				inside = inside || token.Name.Local == name
				for _, a := range token.Attr {
					if token.Name.Local == name && a.Name.Local == attribute {
						values = append(values, a.Value)
					}
				}
			case xml.EndElement:
				inside = inside && token.Name.Local != name
			case xml.CharData:
				if inside && attribute == "" {
					values = append(values, strings.Fields(string(token))...)
				}
			}
		}
	}
	return strings.Join(values, " ")
}
