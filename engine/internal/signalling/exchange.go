package signalling

import (
	"strings"

	"github.com/icholy/digest"

	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// challengeKinds are the headers of a server's challenge and of a proxy's.
var challengeKinds = [...]struct{ ask, answer string }{
	{"WWW-Authenticate", "Authorization"},
	{"Proxy-Authenticate", "Proxy-Authorization"},
}

// maxChallenges allows for a proxy and a server, each with a stale nonce.
const maxChallenges = 4

// dresser adds what is particular to a request that is to take flow.
type dresser func(m *Message, flow signal.Flow)

// exchange is one request of ours, sent anew for each challenge.
type exchange struct {
	dialog      *dialog
	method      signal.Method
	dress       dresser
	hear        func(reply)
	transaction *clientTransaction
	challenges  int
	answered    [len(challengeKinds)]bool
}

func (d *dialog) send(method signal.Method, dress dresser, hear func(reply)) *exchange {
	e := &exchange{dialog: d, method: method, dress: dress, hear: hear}
	e.start()
	return e
}

func (e *exchange) start() {
	d := e.dialog
	d.localSeq++
	m, flow := d.request(e.method, d.localSeq)
	if d.remoteTag == "" || e.challenges > 0 {
		d.authorize(m)
	}
	e.dress(m, flow)
	e.transaction = d.stack.startClient(flow, m, e.receive)
}

func (e *exchange) receive(r reply) {
	challenged := r.status == signal.Unauthorized || r.status == proxyAuthRequired
	if challenged && !e.transaction.cancelled && e.takeChallenges(r.Message) {
		e.start()
		return
	}
	e.hear(r)
}

// takeChallenges reports whether another try could succeed.
func (e *exchange) takeChallenges(m *Message) bool {
	a := e.dialog.account()
	if a == nil || e.challenges == maxChallenges {
		return false
	}
	e.challenges++
	worthTrying := false
	for i, kind := range challengeKinds {
		if c := bestChallenge(m.all(kind.ask)); c != nil {
			if old := a.challenges[i]; old != nil && old.Nonce == c.Nonce {
				c.count = old.count
			}
			a.challenges[i] = c
			worthTrying = worthTrying || c.Stale || !e.answered[i]
			e.answered[i] = true
		}
	}
	return worthTrying
}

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
