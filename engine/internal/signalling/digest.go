package signalling

import (
	"crypto/md5"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// identifyByDigest is RFC 3261 22.4 with RFC 8760.
func (s *Stack) identifyByDigest(t *serverTransaction) (sender, bool) {
	credentials := s.findCredentials(t.request)
	count, countable := nonceCount(credentials)
	if credentials == nil || !countable {
		s.challenge(t, false)
		return sender{}, false
	}
	claimed, password := s.claimedBy(credentials.get("username"))
	right := knowsPassword(password, t.request.method, credentials)
	nonce, ours := s.nonces.read(credentials.get("nonce"))
	switch {
	case ours && !right:
		t.answerStatus(signal.Forbidden)
	case !ours || !s.nonces.spend(nonce, count):
		s.challenge(t, right)
	default:
		return claimed, true
	}
	return sender{}, false
}

// claimedBy returns who a username stands for, and the password that proves it,
// which is empty if none does. Users and peers never share a username.
func (s *Stack) claimedBy(username string) (claimed sender, password string) {
	if name, isGateway := strings.CutPrefix(username, gatewayPrefix); isGateway {
		return sender{peer: name}, s.peers.secrets[name]
	}
	user := settings.ParseID(username, s.config.Domain)
	if password, known := s.config.Server.Password(user); known && user != "" {
		return sender{user: user}, password
	}
	return sender{}, ""
}

// digestParams reads a challenge or credentials. It is nil for another scheme.
func digestParams(header string) params {
	const scheme = "Digest"
	if len(header) <= len(scheme) || !strings.EqualFold(header[:len(scheme)], scheme) {
		return nil
	}
	return split(header[len(scheme):], ',')
}

func algorithmOf(p params) settings.DigestAlgorithm {
	if name := p.get("algorithm"); name != "" {
		return settings.DigestAlgorithm(strings.ToLower(name))
	}
	return settings.MD5
}

// findCredentials returns those for our realm, with an algorithm that we offer.
func (s *Stack) findCredentials(m *Message) params {
	for _, kind := range challengeKinds {
		for _, header := range m.all(kind.answer) {
			p := digestParams(header)
			if strings.EqualFold(p.get("realm"), s.config.Domain) && slices.Contains(s.config.Server.Digest, algorithmOf(p)) {
				return p
			}
		}
	}
	return nil
}

// nonceCount is 0 without qop, so such credentials work once per nonce.
func nonceCount(credentials params) (uint32, bool) {
	qop := credentials.get("qop")
	if qop == "" {
		return 0, true
	}
	count, err := strconv.ParseUint(credentials.get("nc"), 16, 32)
	return uint32(count), err == nil && strings.EqualFold(qop, "auth")
}

// knowsPassword does the same work whether or not there is one. It takes the
// digest's uri as it is given, because tools and proxies vary it.
func knowsPassword(password string, method signal.Method, credentials params) bool {
	algorithm := algorithmOf(credentials)
	hash := func(items ...string) string {
		text := []byte(strings.Join(items, ":"))
		if algorithm == settings.SHA256 {
			return fmt.Sprintf("%x", sha256.Sum256(text))
		}
		return fmt.Sprintf("%x", md5.Sum(text))
	}
	get := credentials.get
	items := []string{hash(get("username"), get("realm"), password), get("nonce")}
	if get("qop") != "" {
		items = append(items, get("nc"), get("cnonce"), get("qop"))
	}
	want := hash(append(items, hash(string(method), get("uri")))...)
	matches := subtle.ConstantTimeCompare([]byte(want), []byte(strings.ToLower(get("response")))) == 1
	return matches && password != ""
}

func (s *Stack) challenge(t *serverTransaction, stale bool) {
	m := t.response(signal.Unauthorized)
	nonce := s.nonces.issue()
	for _, algorithm := range s.algorithmsFor(t.request) {
		header := fmt.Sprintf(`Digest realm=%s, nonce="%s", algorithm=%s, qop="auth"`,
			quote(s.config.Domain), nonce, strings.ToUpper(string(algorithm)))
		if stale {
			header += ", stale=true"
		}
		m.add("WWW-Authenticate", header)
	}
	t.send(m)
}

// algorithmsFor offers a plain phone MD5 alone, if that is allowed, since some give
// up at the sight of a challenge that they do not know.
func (s *Stack) algorithmsFor(m *Message) []settings.DigestAlgorithm {
	role := s.config.Server
	if role.IsPhone != nil && role.IsPhone(settings.ParseID(m.from.uri, s.config.Domain)) && slices.Contains(role.Digest, settings.MD5) {
		return []settings.DigestAlgorithm{settings.MD5}
	}
	return role.Digest
}
