package signalling

import (
	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// sender is a user or a peer, as proved. At a client it is neither.
type sender struct {
	user settings.ID
	peer string
}

// identify says who sent a request outside any dialog. It is the one place that
// does. When the sender has not been proved, it answers the request.
func (s *Stack) identify(t *serverTransaction) (from sender, proved bool) {
	switch {
	case s.config.Client != nil:
		proved = isFrom(s.config.Client.Server, t.flow)
	case t.flow.Transport == signal.InProcess:
		from.user = s.config.Server.inProcessUser(t.flow)
		proved = from.user != ""
	case t.flow.Transport == signal.Loopback:
		return sender{peer: signal.Self}, true
	default:
		if name := s.peers.at(t.flow, t.request); name != "" {
			return sender{peer: name}, true
		}
		if user := s.assertedByCore(t); user != "" {
			return sender{user: user}, true
		}
		switch user, wait := s.provedByToken(t); {
		case wait > 0:
			t.answer(tooManyFailures(wait))
			return sender{}, false
		case user != "":
			return sender{user: user}, true
		}
		return s.identifyByDigest(t)
	}
	if !proved {
		t.answerStatus(signal.Forbidden)
	}
	return from, proved
}

// isFrom reports whether flow leads to server. A server that has lost our TCP
// connection dials back from a port that we cannot know.
func isFrom(server, flow signal.Flow) bool {
	return flow.Transport == server.Transport && sameHost(flow.Remote, server.Remote) &&
		(flow.Remote.Port() == server.Remote.Port() || flow.Transport.IsStream())
}

func (r *ServerRole) inProcessUser(flow signal.Flow) settings.ID {
	if r.Homed != nil {
		if user, homed := r.Homed(flow); homed {
			return user
		}
	}
	return r.InProcessUser
}
