package settings

import (
	"crypto/md5"
	"crypto/sha256"
	"fmt"
	"strings"
)

// Digests stand for a password (H(A1), RFC 7616 3.4.2), in lower-case hex. They
// hold for one spelling of the username.
type Digests struct{ MD5, SHA256 string }

// DigestsOf returns the digests of a password.
func DigestsOf(username, realm, password string) Digests {
	return Digests{MD5.Hash(username, realm, password), SHA256.Hash(username, realm, password)}
}

// By returns one of the two, which may be empty.
func (d Digests) By(algorithm DigestAlgorithm) string {
	if algorithm == SHA256 {
		return d.SHA256
	}
	return d.MD5
}

// Hash joins items with colons, and returns their hash in hex.
func (a DigestAlgorithm) Hash(items ...string) string {
	text := []byte(strings.Join(items, ":"))
	if a == SHA256 {
		return fmt.Sprintf("%x", sha256.Sum256(text))
	}
	return fmt.Sprintf("%x", md5.Sum(text))
}

// MayLogIn reports whether the user can be proved from the network.
func (u *User) MayLogIn() bool { return u.Password != "" || u.Digests != Digests{} }

// LogsInAs reports whether the same secret proves both.
func (u *User) LogsInAs(other *User) bool {
	return u.Password == other.Password && u.Digests == other.Digests
}
