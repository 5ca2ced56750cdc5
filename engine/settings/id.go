package settings

import "strings"

// ID is an MCPTT ID or a group ID in its canonical form, sip:name@domain with
// the domain in lower case, so that equal identities compare equal.
type ID string

// NewID returns the identity of name in domain.
func NewID(name, domain string) ID {
	return ID("sip:" + name + "@" + strings.ToLower(domain))
}

// ParseID reads an identity as people and peers spell it: a bare name, which
// is taken to be in domain, name@domain, or a SIP URI, whose brackets, port and
// parameters are dropped. It returns "" for text that names nobody.
func ParseID(text, domain string) ID {
	text = strings.Trim(strings.TrimSpace(text), "<>")
	if scheme, rest, found := strings.Cut(text, ":"); found && (strings.EqualFold(scheme, "sip") || strings.EqualFold(scheme, "sips")) {
		text = rest
	}
	name, host, found := strings.Cut(text, "@")
	if !found {
		host = domain
	}
	if end := strings.IndexAny(host, ";?"); end >= 0 {
		host = host[:end]
	}
	if colon := strings.LastIndexByte(host, ':'); colon > strings.LastIndexByte(host, ']') {
		host = host[:colon]
	}
	if name == "" || host == "" || strings.ContainsFunc(name+host, unfitForURI) {
		return ""
	}
	return NewID(name, host)
}

func unfitForURI(r rune) bool {
	return r <= ' ' || r > '~' || strings.ContainsRune(`<>"@\`, r)
}

// Name is the part before the @.
func (id ID) Name() string {
	name, _, _ := strings.Cut(strings.TrimPrefix(string(id), "sip:"), "@")
	return name
}

// Domain is the part after the @.
func (id ID) Domain() string {
	_, domain, _ := strings.Cut(string(id), "@")
	return domain
}
