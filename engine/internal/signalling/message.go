package signalling

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/sdp"
)

// MaxMessageSize is the size of the largest message that Parse takes.
const MaxMessageSize = 65535

// The methods that never reach the rules.
const (
	ack     signal.Method = "ACK"
	bye     signal.Method = "BYE"
	cancel  signal.Method = "CANCEL"
	notify  signal.Method = "NOTIFY"
	options signal.Method = "OPTIONS"
	prack   signal.Method = "PRACK"
)

// Message is a SIP request or response. It does not change once it has been
// parsed or sent.
type Message struct {
	method  signal.Method // empty in a response
	uri     sip.Uri
	status  signal.Status
	headers []sip.Header
	body    []byte
	wire    []byte

	// certified is the gateway that TLS proved to have sent it, if any.
	certified certified
	// channel is how it came.
	channel sdp.Channel
	// connection numbers its TLS connection, and is 0 without one.
	connection uint64
	// keys decrypt its body. encrypt, if set, protects the body of one of ours.
	keys    body.XMLKeys
	encrypt func([]byte) []byte

	// What index reads from the headers.
	via       via
	from, to  address
	callID    string
	seq       uint32
	seqMethod signal.Method
	// defect is why the message is unusable, although it is SIP.
	defect error
}

// parser leaves every header as text. sipgo's header parsers lose parameters,
// and fail a whole message over a spelling that we accept.
var parser = sip.NewParser(sip.WithHeadersParsers(map[string]sip.HeaderParser{}))

// Parse reads one whole message, and keeps no reference to data. A message with
// a sound first line is returned even if the rest is malformed, so that
// Stack.Receive can tell its sender why.
func Parse(data []byte) (*Message, error) {
	if len(data) > MaxMessageSize {
		return nil, fmt.Errorf("message of %d bytes is over the limit of %d", len(data), MaxMessageSize)
	}
	head, crowded := boundedHead(data)
	parsed, headSize, err := parser.ParseHeaders(head, true)
	m := &Message{}
	var version string
	switch parsed := parsed.(type) {
	case *sip.Request:
		m.method, m.uri, m.headers = signal.Method(parsed.Method), parsed.Recipient, parsed.Headers()
		version = parsed.SipVersion
	case *sip.Response:
		m.status, m.headers = signal.Status(parsed.StatusCode), parsed.Headers()
		version = parsed.SipVersion
	}
	if m.method == "" && (m.status < 100 || m.status > 699) {
		return nil, errors.New("the first line is neither a SIP request nor a SIP response")
	}
	m.wire = bytes.Clone(data)
	m.index()
	switch {
	case crowded:
		m.defect = errCrowdedHead
	case err != nil:
		m.defect = errors.New("a header line is malformed or cut short")
	case !strings.EqualFold(version, "SIP/2.0"):
		m.defect = refusal{versionNotSupported, "only SIP/2.0 is spoken"}
	case m.defect == nil:
		m.defect = m.takeBody(m.wire[headSize:])
	}
	return m, nil
}

// Bytes returns the message as it is on the wire. Do not change the result.
func (m *Message) Bytes() []byte { return m.wire }

func (m *Message) takeBody(rest []byte) error {
	if text := m.get("Content-Length"); text != "" {
		size, err := strconv.ParseUint(text, 10, 32)
		if err != nil {
			return errors.New("the Content-Length is not a number")
		}
		if size > uint64(len(rest)) {
			return fmt.Errorf("the body has %d bytes, but Content-Length says %d", len(rest), size)
		}
		rest = rest[:size]
	}
	m.body = rest
	return nil
}

// index reads the headers that every message must have.
func (m *Message) index() {
	m.via = parseVia(m.first("Via"))
	m.from, m.to = parseAddress(m.get("From")), parseAddress(m.get("To"))
	m.callID = m.get("Call-ID")
	m.seq, m.seqMethod = parseSequence(m.get("CSeq"))
	for _, header := range []struct {
		name  string
		sound bool
	}{
		{"Via", m.via.sentBy != ""},
		{"From", m.from.uri != ""},
		{"To", m.to.uri != ""},
		{"Call-ID", m.callID != ""},
		{"CSeq", m.seqMethod != "" && (!m.isRequest() || m.seqMethod == m.method)},
	} {
		if !header.sound {
			m.defect = fmt.Errorf("the %s header is missing or malformed", header.name)
			return
		}
	}
}

// startLineRoom is enough for the usual first line and Content-Length.
const startLineRoom = 128

// seal finishes a message of ours.
func (m *Message) seal() {
	if m.wire != nil {
		return
	}
	size := startLineRoom + len(m.body)
	for _, header := range m.headers {
		size += len(header.Name()) + len(header.Value()) + len(": \r\n")
	}
	wire := make([]byte, 0, size)
	if m.isRequest() {
		wire = appendAll(wire, string(m.method), " ", m.uri.String(), " SIP/2.0\r\n")
	} else {
		wire = appendAll(wire, "SIP/2.0 ", formatNumber(uint32(m.status)), " ", reasonPhrase(m.status), "\r\n")
	}
	for _, header := range m.headers {
		wire = appendAll(wire, header.Name(), ": ", header.Value(), "\r\n")
	}
	m.wire = append(appendAll(wire, "Content-Length: ", strconv.Itoa(len(m.body)), "\r\n\r\n"), m.body...)
	m.index()
}

func (m *Message) isRequest() bool { return m.method != "" }

// add appends a header, unless value is empty. No value can start a new line.
func (m *Message) add(name, value string) {
	if value != "" {
		m.headers = append(m.headers, sip.NewHeader(name, lineBreaks.Replace(value)))
	}
}

var lineBreaks = strings.NewReplacer("\r", " ", "\n", " ", "\x00", " ")

func (m *Message) copyFrom(other *Message, names ...string) {
	for _, name := range names {
		for _, value := range other.all(name) {
			m.add(name, value)
		}
	}
}

var compactNames = map[string]string{
	"Accept-Contact": "a", "Call-ID": "i", "Contact": "m", "Content-Encoding": "e",
	"Content-Length": "l", "Content-Type": "c", "Event": "o", "From": "f", "Refer-To": "r",
	"Session-Expires": "x", "Supported": "k", "To": "t", "Via": "v",
}

// all returns the value of each header line called name.
func (m *Message) all(name string) []string {
	var values []string
	for _, header := range m.headers {
		if isCalled(header, name) {
			values = append(values, header.Value())
		}
	}
	return values
}

func isCalled(header sip.Header, name string) bool {
	own := header.Name()
	if len(own) == 1 {
		name = compactNames[name]
	}
	return len(own) == len(name) && strings.EqualFold(own, name)
}

// list returns the items of a comma-separated header, over all its lines.
func (m *Message) list(name string) []string {
	var items []string
	for _, value := range m.all(name) {
		items = append(items, split(value, ',')...)
	}
	return items
}

func (m *Message) get(name string) string {
	for _, header := range m.headers {
		if isCalled(header, name) {
			return header.Value()
		}
	}
	return ""
}

func (m *Message) first(name string) string { return firstOf(m.list(name)) }

func (m *Message) lists(name, item string) bool { return containsFold(m.list(name), item) }

// supports reports whether the sender knows an extension.
func (m *Message) supports(option string) bool {
	return m.lists("Supported", option) || m.lists("Require", option)
}
