package signalling

import (
	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// identify says who sent a request outside any dialog. It is the one place that
// does. When the sender has not been proved, it answers the request.
func (s *Stack) identify(t *serverTransaction) (user settings.ID, proved bool) {
	switch {
	case s.config.Client != nil:
		proved = isFrom(s.config.Client.Server, t.flow)
	case t.flow.Transport == signal.InProcess:
		user = s.config.Server.InProcessUser
		proved = user != ""
	default:
		return s.identifyByDigest(t)
	}
	if !proved {
		t.answerStatus(signal.Forbidden)
	}
	return user, proved
}

// isFrom reports whether flow leads to server. A server that has lost our TCP
// connection dials back from a port that we cannot know.
func isFrom(server, flow signal.Flow) bool {
	return flow.Transport == server.Transport && sameHost(flow.Remote, server.Remote) &&
		(flow.Remote.Port() == server.Remote.Port() || flow.Transport == settings.TCP)
}
