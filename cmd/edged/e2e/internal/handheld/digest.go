package handheld

import (
	"cmp"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"regexp"
	"strings"
)

var digestParameter = regexp.MustCompile(`(\w+)=(?:"([^"]*)"|([^\s,]+))`)

// authorization answers a challenge (RFC 7616, RFC 8760).
func (h *Handheld) authorization(challenge *Message, r Request) string {
	h.tb.Helper()
	algorithm := cmp.Or(h.Digest, "MD5")
	hash := func(fields ...string) string {
		text := []byte(strings.Join(fields, ":"))
		if algorithm == "MD5" {
			return fmt.Sprintf("%x", md5.Sum(text))
		}
		return fmt.Sprintf("%x", sha256.Sum256(text))
	}
	for _, offer := range challenge.All("WWW-Authenticate") {
		p := map[string]string{}
		for _, match := range digestParameter.FindAllStringSubmatch(offer, -1) {
			p[match[1]] = match[2] + match[3]
		}
		if p["algorithm"] != algorithm || p["qop"] != "auth" {
			continue
		}
		cnonce := rand.Text()
		response := hash(hash(h.User, p["realm"], h.Password), p["nonce"], "00000001", cnonce, "auth", hash(r.Method, r.URI))
		return fmt.Sprintf(`Authorization: Digest username="%s", realm="%s", nonce="%s", uri="%s", response="%s", algorithm=%s, qop=auth, nc=00000001, cnonce="%s"`,
			h.User, p["realm"], p["nonce"], r.URI, response, algorithm, cnonce)
	}
	h.tb.Fatalf("%s is offered no %s challenge with qop=auth:\n%v", h.User, algorithm, challenge)
	return ""
}
