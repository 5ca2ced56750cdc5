package signalling

import (
	"errors"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"edged/engine/internal/signal"
)

const defaultPort = 5060

// indexOutside finds the first mark that is outside quotes and angle brackets.
func indexOutside(text string, mark byte) int {
	quoted, bracketed := false, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case quoted && c == '\\':
			i++
		case bracketed:
			bracketed = c != '>'
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == mark:
			return i
		case c == '<':
			bracketed = true
		}
	}
	return -1
}

// split returns the trimmed, non-empty items between separators.
func split(text string, separator byte) []string {
	var items []string
	for text != "" {
		item := text
		text = ""
		if i := indexOutside(item, separator); i >= 0 {
			item, text = item[:i], item[i+1:]
		}
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

func appendAll(b []byte, texts ...string) []byte {
	for _, text := range texts {
		b = append(b, text...)
	}
	return b
}

func firstOf(items []string) string {
	if len(items) == 0 {
		return ""
	}
	return items[0]
}

func containsFold(items []string, want string) bool {
	return slices.ContainsFunc(items, func(item string) bool { return strings.EqualFold(item, want) })
}

var (
	quoting   = strings.NewReplacer(`\`, `\\`, `"`, `\"`)
	unquoting = strings.NewReplacer(`\\`, `\`, `\"`, `"`)
)

func quote(text string) string { return `"` + quoting.Replace(text) + `"` }

func unquote(text string) string {
	if len(text) < 2 || text[0] != '"' || text[len(text)-1] != '"' {
		return text
	}
	if text = text[1 : len(text)-1]; !strings.Contains(text, `\`) {
		return text // the replacer would copy it
	}
	return unquoting.Replace(text)
}

// unescape undoes percent-encoding, and leaves a stray % as it is.
func unescape(text string) string {
	var out strings.Builder
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == '%' && i+2 < len(text) {
			if value, err := strconv.ParseUint(text[i+1:i+3], 16, 8); err == nil {
				c = byte(value)
				i += 2
			}
		}
		out.WriteByte(c)
	}
	return out.String()
}

// params are a header's name=value items, as they were spelled.
type params []string

func (p params) lookup(name string) (string, bool) {
	for _, item := range p {
		key, value, _ := strings.Cut(item, "=")
		if strings.EqualFold(strings.TrimSpace(key), name) {
			return unquote(strings.TrimSpace(value)), true
		}
	}
	return "", false
}

func (p params) get(name string) string {
	value, _ := p.lookup(name)
	return value
}

func (p params) has(name string) bool {
	_, found := p.lookup(name)
	return found
}

// cutParams parts a header's value from its parameters.
func cutParams(text string) (string, params) {
	value, rest, _ := strings.Cut(text, ";")
	return strings.TrimSpace(value), split(rest, ';')
}

// address is a From, To, Contact, Route or Refer-To. A malformed one has no uri.
type address struct {
	uri    string
	params params
}

func parseAddress(text string) address {
	open := indexOutside(text, '<')
	if open < 0 {
		uri, rest := cutParams(text)
		return address{uri, rest}
	}
	uri, rest, closed := strings.Cut(text[open+1:], ">")
	if !closed {
		return address{}
	}
	return address{strings.TrimSpace(uri), split(rest, ';')}
}

func (a address) tag() string { return a.params.get("tag") }

// parseURI reads a SIP URI that is fit for a request line, less its headers.
func parseURI(text string) (sip.Uri, bool) {
	text, _, _ = strings.Cut(text, "?")
	var uri sip.Uri
	unfit := func(r rune) bool { return r <= ' ' || r > '~' || r == '<' || r == '>' || r == '"' }
	// The parameters are kept from sipgo, as they must go back as they came. It would
	// take a bracket in one for the host, and keep only one of two with the same name.
	hostAt := strings.IndexByte(text, '@') + 1
	host, rest, _ := strings.Cut(text[hostAt:], ";")
	if strings.ContainsFunc(text, unfit) || sip.ParseUri(text[:hostAt+len(host)], &uri) != nil {
		return sip.Uri{}, false
	}
	if rest != "" {
		uri.UriParams = sip.HeaderParams{{K: rest}}
	}
	return uri, isSIP(uri) && uri.Host != "" && !uri.Wildcard && uri.Port >= 0 && uri.Port <= 65535
}

func isSIP(uri sip.Uri) bool { return uri.Scheme == "sip" || uri.Scheme == "sips" }

func uriParams(text string) params {
	text, _, _ = strings.Cut(text, "?")
	_, rest := cutParams(text[strings.IndexByte(text, '@')+1:])
	return rest
}

// uriAddress returns where a URI points. It is invalid for a host name.
func uriAddress(text string) netip.AddrPort {
	uri, ok := parseURI(text)
	host, err := netip.ParseAddr(strings.Trim(uri.Host, "[]"))
	if !ok || err != nil {
		return netip.AddrPort{}
	}
	if uri.Port == 0 {
		uri.Port = defaultPort
	}
	return netip.AddrPortFrom(host.Unmap(), uint16(uri.Port))
}

// hostPort spells an address for a header, where a zone has no meaning.
func hostPort(a netip.AddrPort) string {
	if !a.IsValid() {
		return "edged.invalid" // signal.Loopback needs no address
	}
	return netip.AddrPortFrom(a.Addr().WithZone(""), a.Port()).String()
}

func sameHost(a, b netip.AddrPort) bool { return a.Addr().WithZone("") == b.Addr().WithZone("") }

// via is one Via value. A malformed one has no sentBy.
type via struct {
	protocol, sentBy string
	params           params
}

func parseVia(text string) via {
	value, rest := cutParams(text)
	slash := strings.LastIndexByte(value, '/')
	words := strings.Fields(value[slash+1:])
	if slash < 0 || len(words) < 2 {
		return via{}
	}
	return via{value[:slash+1] + words[0], strings.Join(words[1:], ""), rest}
}

func (v via) port() uint16 {
	port, err := strconv.ParseUint(v.sentBy[strings.LastIndexByte(v.sentBy, ':')+1:], 10, 16)
	if err != nil {
		return defaultPort
	}
	return uint16(port)
}

// stamped returns the Via with the source that we saw (RFC 3581).
func (v via) stamped(source netip.AddrPort) string {
	items := []string{v.protocol + " " + v.sentBy}
	for _, item := range v.params {
		if one := (params{item}); !one.has("rport") && !one.has("received") {
			items = append(items, item)
		}
	}
	if v.params.has("rport") || !sameHost(uriAddress("sip:"+v.sentBy), source) {
		items = append(items, "received="+source.Addr().WithZone("").String())
	}
	if v.params.has("rport") {
		items = append(items, "rport="+strconv.Itoa(int(source.Port())))
	}
	return strings.Join(items, ";")
}

// parseSequence reads a CSeq. The method is empty if it is malformed.
func parseSequence(text string) (uint32, signal.Method) {
	words := strings.Fields(text)
	if len(words) != 2 {
		return 0, ""
	}
	number, ok := parseNumber(words[0])
	if !ok {
		return 0, ""
	}
	return number, signal.Method(strings.ToUpper(words[1]))
}

func parseNumber(text string) (uint32, bool) {
	number, err := strconv.ParseUint(text, 10, 32)
	return uint32(number), err == nil
}

func formatNumber(number uint32) string { return strconv.FormatUint(uint64(number), 10) }

// parseSeconds reads a header that starts with delta-seconds. Anything longer
// than signal.Forever is that.
func parseSeconds(text string) signal.Expiry {
	if end := strings.IndexAny(text, "; \t("); end >= 0 {
		text = text[:end]
	}
	seconds, err := strconv.ParseUint(text, 10, 32)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return signal.Expiry{}
	}
	return signal.ExpiresIn(time.Duration(seconds) * time.Second)
}

// formatSeconds rounds up, so that what is still alive never reads as 0.
func formatSeconds(d time.Duration) string {
	d = min(max(d, 0), signal.Forever)
	return strconv.FormatInt(int64((d+time.Second-1)/time.Second), 10)
}

func formatExpiry(e signal.Expiry) string {
	if !e.Given {
		return ""
	}
	return formatSeconds(e.After)
}
