package signalling

import (
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/settings"
)

const (
	firstRepeat        = 500 * time.Millisecond // T1, RFC 3261 17
	slowestRepeat      = 4 * time.Second        // T2
	transactionTimeout = 64 * firstRepeat       // timers B, D, F, H, J, L and M
)

// repeater sends a message again and again, ever more slowly.
type repeater struct {
	clock.Timer
	interval time.Duration
}

func (r *repeater) start(c *clock.Clock, slowest time.Duration, send func()) {
	r.interval = firstRepeat
	var again func()
	again = func() {
		r.interval = min(2*r.interval, slowest)
		c.Start(&r.Timer, r.interval, again)
		send()
	}
	c.Start(&r.Timer, r.interval, again)
}

func isLossy(flow signal.Flow) bool { return flow.Transport == settings.UDP }

type clientKey struct {
	branch string
	method signal.Method
}

func (m *Message) clientKey() clientKey { return clientKey{m.via.params.get("branch"), m.seqMethod} }

type clientState uint8

const (
	calling clientState = iota
	proceeding
	accepted // RFC 6026
	completed
)

// reply is a response, or what stands for one that never came.
type reply struct {
	*Message
	request *Message
	flow    signal.Flow // the request's
	// missing marks a timeout or a failure to send.
	missing bool
}

// dialogGone reports whether the reply ends its dialog (RFC 3261 12.2.1.2).
func (r reply) dialogGone() bool {
	return r.missing || r.status == signal.RequestTimeout || r.status == signal.NoSuchDialog
}

// clientTransaction is RFC 3261 17.1. Its owner hears each provisional
// response and one final response, or every 2xx to an INVITE.
type clientTransaction struct {
	stack     *Stack
	request   *Message
	flow      signal.Flow
	hear      func(reply)
	state     clientState
	cancelled bool
	ack       *Message // of a refused INVITE
	repeat    repeater
	deadline  clock.Timer
}

func (s *Stack) newClient(flow signal.Flow, request *Message, hear func(reply)) *clientTransaction {
	request.seal()
	t := &clientTransaction{stack: s, request: request, flow: flow, hear: hear}
	s.clients[request.clientKey()] = t
	return t
}

func (t *clientTransaction) sendable() bool {
	return (t.flow.Remote.IsValid() || t.flow.Transport == signal.Loopback) && t.request.uri.Host != ""
}

func (s *Stack) startClient(flow signal.Flow, request *Message, hear func(reply)) *clientTransaction {
	t := s.newClient(flow, request, hear)
	if !t.sendable() {
		t.failSoon()
		return t
	}
	if isLossy(flow) {
		slowest := slowestRepeat
		if request.method == signal.Invite {
			slowest = transactionTimeout
		}
		t.repeat.start(s.clock, slowest, func() { s.transmit(t.flow, request) })
	}
	t.awaitFinal()
	s.transmit(flow, request)
	return t
}

func (t *clientTransaction) pending() bool { return t.state <= proceeding }

func (t *clientTransaction) awaitFinal() {
	t.stack.clock.Start(&t.deadline, transactionTimeout, func() { t.fail(signal.RequestTimeout) })
}

func (t *clientTransaction) failSoon() {
	t.stack.clock.Start(&t.deadline, 0, func() { t.fail(signal.ServiceUnavailable) })
}

func (t *clientTransaction) fail(status signal.Status) {
	t.remove()
	t.hear(reply{Message: &Message{status: status}, request: t.request, flow: t.flow, missing: true})
}

func (t *clientTransaction) remove() {
	t.state = completed
	t.repeat.Stop()
	t.deadline.Stop()
	delete(t.stack.clients, t.request.clientKey())
}

func (t *clientTransaction) receive(m *Message) {
	news := t.pending()
	switch {
	case m.status.Provisional():
		t.proceed()
	case t.request.method != signal.Invite:
		t.remove()
	case m.status.Success():
		// Even after a refusal, a 2xx from another fork needs its ACK.
		news = true
		t.linger(accepted)
	default:
		t.acknowledge(m)
	}
	if news {
		t.hear(reply{Message: m, request: t.request, flow: t.flow})
	}
}

func (t *clientTransaction) proceed() {
	if t.state != calling {
		return
	}
	t.state = proceeding
	if t.request.method != signal.Invite {
		t.repeat.interval = slowestRepeat
		return
	}
	t.repeat.Stop()
	t.deadline.Stop()
	if t.cancelled {
		t.sendCancel()
	}
}

// linger keeps an answered INVITE's transaction for repeats of the answer.
func (t *clientTransaction) linger(state clientState) {
	if t.pending() {
		t.state = state
		t.repeat.Stop()
		t.stack.clock.Start(&t.deadline, transactionTimeout, t.remove)
	}
}

func (t *clientTransaction) acknowledge(refusal *Message) {
	if t.state == accepted {
		return
	}
	if t.ack == nil {
		t.ack = t.sibling(ack, refusal)
	}
	t.linger(completed)
	t.stack.transmit(t.flow, t.ack)
}

// cancel withdraws a request that would start what we no longer want: it is not
// repeated, and an INVITE is cancelled once a provisional response allows (RFC 3261 9.1).
func (t *clientTransaction) cancel() {
	if t.cancelled {
		return
	}
	t.cancelled = true
	if t.request.method == signal.Invite || t.request.method == signal.Refer {
		t.repeat.Stop()
	}
	if t.state == proceeding && t.request.method == signal.Invite {
		t.sendCancel()
	}
}

func (t *clientTransaction) sendCancel() {
	t.awaitFinal()
	t.stack.startClient(t.flow, t.sibling(cancel, t.request), func(reply) {})
}

// sibling returns an ACK or CANCEL on the INVITE's branch, with the To of another message.
func (t *clientTransaction) sibling(method signal.Method, to *Message) *Message {
	m := &Message{method: method, uri: t.request.uri}
	m.copyFrom(t.request, "Via", "Max-Forwards", "Route", "From")
	m.copyFrom(to, "To")
	m.copyFrom(t.request, "Call-ID")
	m.add("CSeq", formatNumber(t.request.seq)+" "+string(method))
	return m
}
