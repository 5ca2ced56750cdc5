package signalling

import "edged/engine/internal/signal"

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
