package signalling

import (
	"cmp"
	"time"

	"edged/engine/internal/signal"
)

// Probe implements signal.Agent. It fails at once if the request cannot be sent.
// Over TCP with no connection, wait must allow for two round trips.
func (s *Stack) Probe(to signal.Target, wait time.Duration, done func(answered bool)) {
	to.URI = cmp.Or(to.URI, "sip:"+hostPort(to.Flow.Remote))
	m, flow := s.newDialog(to, &signal.Request{}).request(options, 1)
	t := s.newClient(flow, m, nil)
	t.hear = func(r reply) {
		t.remove() // even a provisional response is an answer
		if r.missing && flow.Transport.IsStream() {
			s.config.Transport.Disconnect(flow)
		}
		done(!r.missing)
	}
	if !t.sendable() {
		t.failSoon()
		return
	}
	if isLossy(flow) {
		s.clock.Start(&t.repeat.Timer, wait/2, func() { s.transmit(flow, m) })
	}
	s.clock.Start(&t.deadline, wait, func() { t.fail(signal.RequestTimeout) })
	s.transmit(flow, m)
}

// isProbe reports whether an OPTIONS asks only for a sign of life. Links pay for
// each byte of the answer, all day.
func (m *Message) isProbe() bool {
	return m.method == options && m.get("Contact") == "" && m.get("Accept") == ""
}
