package signalling

import (
	"strings"

	"github.com/icholy/digest"

	"edged/engine/settings"
)

// account is who we are to one server or peer.
type account struct {
	username, password string
	challenges         [len(challengeKinds)]*challenge
}

// account returns nil if we have no secret for the other side.
func (d *dialog) account() *account {
	if d.target.Peer != "" {
		return d.stack.peers.byName[d.target.Peer]
	}
	return d.stack.user
}

// challenge is kept, so that later requests need no extra round trip.
type challenge struct {
	digest.Challenge
	count int
}

func bestChallenge(headers []string) *challenge {
	var best *challenge
	for _, header := range headers {
		p := digestParams(header)
		c := &challenge{Challenge: digest.Challenge{
			Realm: p.get("realm"), Nonce: p.get("nonce"), Opaque: p.get("opaque"), Algorithm: p.get("algorithm"),
			Stale: strings.EqualFold(p.get("stale"), "true"), QOP: split(strings.ToLower(p.get("qop")), ','),
		}}
		switch {
		case c.Nonce == "" || len(c.QOP) > 0 && !c.SupportsQOP("auth"):
		case algorithmOf(p) == settings.SHA256:
			return c
		case algorithmOf(p) == settings.MD5 && best == nil:
			best = c
		}
	}
	return best
}

// authorize answers the challenges that we have kept.
func (d *dialog) authorize(m *Message) {
	a := d.account()
	if a == nil {
		return
	}
	for i, c := range a.challenges {
		if c == nil {
			continue
		}
		c.count++
		credentials, err := digest.Digest(&c.Challenge, digest.Options{
			Method: string(m.method), URI: m.uri.String(), Count: c.count, Cnonce: d.stack.token(),
			Username: a.username, Password: a.password,
		})
		if err == nil {
			m.add(challengeKinds[i].answer, credentials.String())
		}
	}
}

func (s *Stack) username() string {
	user := s.config.Client.User
	if strings.EqualFold(user.Domain(), s.config.Domain) {
		return user.Name()
	}
	return user.Name() + "@" + user.Domain()
}
