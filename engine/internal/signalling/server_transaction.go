package signalling

import (
	"fmt"
	"net/netip"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// serverKey goes beyond the branch, which old peers leave out or reuse.
type serverKey struct {
	branch, sentBy, callID string
	seq                    uint32
	method                 signal.Method
}

func (m *Message) serverKey(method signal.Method) serverKey {
	return serverKey{m.via.params.get("branch"), m.via.sentBy, m.callID, m.seq, method}
}

// serverTransaction is RFC 3261 17.2. Until keep is called it is stateless, so
// a sender who has proved nothing costs no memory and gets no repeats.
type serverTransaction struct {
	stack   *Stack
	request *Message
	flow    signal.Flow
	tag     string // ours, for a request whose To has none
	from    sender // once proved
	kept    bool
	last    *Message
	size    int // as counted in Stack.answered
	// onCancel is set while a session's first INVITE can be cancelled.
	onCancel func()
	repeat   repeater
	deadline clock.Timer
}

func (t *serverTransaction) keep() {
	t.kept = true
	t.tag = t.stack.token()
	t.stack.servers[t.request.serverKey(t.request.method)] = t
}

func (t *serverTransaction) remove() {
	t.repeat.Stop()
	delete(t.stack.servers, t.request.serverKey(t.request.method))
}

// response starts a response to the request.
func (t *serverTransaction) response(status signal.Status) *Message {
	m := &Message{status: status}
	m.add("Via", t.request.via.stamped(t.flow.Remote))
	for _, via := range t.request.list("Via")[1:] {
		m.add("Via", via)
	}
	m.add("From", t.request.get("From"))
	to := t.request.get("To")
	if to != "" && t.request.to.tag() == "" && status != trying {
		to += ";tag=" + t.localTag()
	}
	m.add("To", to)
	m.add("Call-ID", t.request.callID)
	m.add("CSeq", t.request.get("CSeq"))
	return m
}

// localTag is the same for each repeat of a request, even without state.
func (t *serverTransaction) localTag() string {
	if t.tag != "" {
		return t.tag
	}
	return sign(t.stack.secret, fmt.Sprint("tag", t.request.serverKey("")))[:16]
}

// encode returns the rules' response as a message.
func (t *serverTransaction) encode(response *signal.Response) *Message {
	m := t.response(response.Status)
	m.encrypt = t.stack.encrypterFor(t.from)
	t.stack.encodeResponse(m, response)
	return m
}

func (t *serverTransaction) answer(response signal.Response) { t.send(t.encode(&response)) }

func (t *serverTransaction) answerStatus(status signal.Status) { t.answer(signal.Refusal(status)) }

// refuseMalformed answers a request that is at fault in its form.
func (t *serverTransaction) refuseMalformed(err error) {
	t.stack.malformed++
	t.answer(explain(err))
}

func (t *serverTransaction) send(m *Message) {
	t.last = m
	t.transmit(m)
	if !t.kept || m.status.Provisional() {
		return
	}
	t.onCancel = nil
	isInvite := t.request.method == signal.Invite
	if !isInvite && !isLossy(t.flow) {
		t.remove()
		return
	}
	t.stack.clock.Start(&t.deadline, transactionTimeout, func() {
		t.remove()
		t.stack.answered.trim()
	})
	t.stack.answered.add(t)
	// A 2xx is repeated on any transport, since a later hop may lose it.
	if isInvite && (m.status.Success() || isLossy(t.flow)) {
		t.repeat.start(t.stack.clock, slowestRepeat, func() { t.transmit(m) })
	}
}

// transmit sends to the request's source or, if that connection has closed, to
// the port in its Via (RFC 3261 18.2.2).
func (t *serverTransaction) transmit(m *Message) {
	flow := t.flow
	if flow.Transport == settings.TCP && t.kept {
		if _, connected := t.stack.config.Transport.Resolve(flow); !connected {
			flow.Remote = netip.AddrPortFrom(flow.Remote.Addr(), t.request.via.port())
		}
	}
	t.stack.transmit(flow, m)
}
