package signalling

import (
	"slices"
	"strings"

	"edged/engine/internal/signal"
	"edged/engine/settings"
)

var (
	clientMethods = []string{"INVITE", "ACK", "CANCEL", "BYE", "OPTIONS", "UPDATE", "PRACK", "INFO", "MESSAGE", "SUBSCRIBE", "NOTIFY", "REFER"}
	serverMethods = slices.Concat(clientMethods, []string{"REGISTER", "PUBLISH"})

	advertisedOptions = []string{"timer", "tdialog", "norefersub", "100rel"}
	knownOptions      = slices.Concat(advertisedOptions, []string{"multiple-refer", "resource-priority", "answermode", "path", "pref"})
)

func (s *Stack) methods() []string {
	if s.config.Server != nil {
		return serverMethods
	}
	return clientMethods
}

// Receive takes a message that arrived on flow.
func (s *Stack) Receive(flow signal.Flow, m *Message) {
	m.channel, m.keys = channelOf(flow), s.xmlKeys()
	switch {
	case m.defect != nil && (!m.isRequest() || m.method == ack || m.via.sentBy == ""):
		s.malformed++
	case !m.isRequest():
		if t := s.clients[m.clientKey()]; t != nil {
			t.receive(m)
		}
	case m.method == ack:
		s.receiveAck(m)
	default:
		s.receiveRequest(&serverTransaction{stack: s, request: m, flow: flow})
	}
}

func (s *Stack) receiveAck(m *Message) {
	if t := s.servers[m.serverKey(signal.Invite)]; t != nil && t.last != nil && t.last.status >= 300 {
		t.repeat.Stop()
	} else if session := s.sessions[m.dialogKey()]; session != nil && session.dialog.remoteTag == m.from.tag() {
		session.receiveAck(m)
	}
}

func (s *Stack) receiveRequest(t *serverTransaction) {
	m := t.request
	earlier := s.servers[m.serverKey(m.method)]
	switch {
	case earlier != nil:
		s.transmit(t.flow, earlier.last)
	case m.defect != nil:
		t.refuseMalformed(m.defect)
	case !slices.Contains(serverMethods, string(m.method)):
		t.answerStatus(notImplemented)
	case !slices.Contains(s.methods(), string(m.method)):
		t.answerStatus(signal.MethodNotAllowed)
	case !isSIP(m.uri):
		t.refuseMalformed(refusal{unsupportedScheme, "the Request-URI is not a SIP URI"})
	case m.method == cancel:
		s.receiveCancel(t)
	case m.to.tag() != "" && m.method != signal.Register && m.method != signal.Publish:
		s.receiveInDialog(t)
	case m.method == options:
		t.answerOptions()
	default:
		if from, proved := s.identify(t); proved && s.peers.protected[from.peer] && t.flow.Transport != settings.TLS {
			t.answer(explain(refusal{signal.Forbidden, errUnprotected.cause}))
		} else if proved {
			t.keep()
			s.serve(t, from)
		}
	}
}

func (s *Stack) receiveCancel(t *serverTransaction) {
	invite := s.servers[t.request.serverKey(signal.Invite)]
	if invite == nil {
		t.answerStatus(signal.NoSuchDialog)
		return
	}
	t.tag = invite.tag
	t.answerStatus(signal.OK)
	if invite.onCancel != nil {
		invite.onCancel()
	}
}

func (t *serverTransaction) answerOptions() {
	m := t.response(signal.OK)
	if !t.request.isProbe() {
		t.stack.addCapabilities(m)
		m.add("Accept", acceptedTypes)
	}
	t.send(m)
}

// usage is what a dialog is for (RFC 5057).
type usage interface {
	// dialogWith returns the dialog that has the peer's tag, if there is one.
	dialogWith(remoteTag string) *dialog
	receive(t *serverTransaction, request signal.Request)
}

func (s *Stack) usage(key dialogKey) usage {
	if session := s.sessions[key]; session != nil {
		return session
	}
	if subscription := s.subscriptions[key]; subscription != nil {
		return subscription
	}
	if watch := s.watches[key]; watch != nil {
		return watch
	}
	return nil
}

func (s *Stack) receiveInDialog(t *serverTransaction) {
	m := t.request
	var d *dialog
	owner := s.usage(m.dialogKey())
	if owner != nil {
		d = owner.dialogWith(m.from.tag())
	}
	if d == nil {
		t.answerStatus(signal.NoSuchDialog)
		return
	}
	if d.target.Flow.Transport == settings.TLS && t.flow.Transport != settings.TLS {
		t.answer(explain(refusal{signal.Forbidden, "the dialog began over TLS"}))
		return
	}
	t.keep()
	request, ok := s.admit(t, d.remote())
	switch {
	case !ok:
	case !d.inOrder(m):
		t.answer(explain(refusal{signal.ServerError, "the CSeq is out of order"}))
	case m.method == options:
		t.answerOptions()
	default:
		request.Source.Route = d.target.Route
		owner.receive(t, request)
	}
}

// admit decodes a request, or refuses it.
func (s *Stack) admit(t *serverTransaction, from sender) (signal.Request, bool) {
	t.from = from
	unknown := slices.DeleteFunc(t.request.list("Require"), func(option string) bool { return containsFold(knownOptions, option) })
	if len(unknown) > 0 {
		m := t.response(badExtension)
		m.add("Unsupported", strings.Join(unknown, ", "))
		t.send(m)
		return signal.Request{}, false
	}
	request, err := s.decodeRequest(t.request, t.flow, from)
	if err != nil {
		t.refuseMalformed(err)
	}
	return request, err == nil
}

// serve takes a proved request outside any dialog.
func (s *Stack) serve(t *serverTransaction, from sender) {
	request, ok := s.admit(t, from)
	if !ok {
		return
	}
	switch request.Method {
	case signal.Invite:
		s.serveInvite(t, request)
	case signal.Subscribe:
		if s.hasRoomToSubscribe(t, from) {
			s.serveSubscribe(t, request)
		}
	case signal.Refer:
		s.serveRefer(t, request)
	case signal.Register:
		s.serveRegister(t, request)
	case signal.Publish, signal.Message:
		t.answer(final(s.config.Service.Requested(request)))
	default:
		t.answerStatus(signal.NoSuchDialog)
	}
}

// final keeps a rule that gave no final status from leaving a request open.
func final(response signal.Response) signal.Response {
	if response.Status.Provisional() {
		return signal.Refusal(signal.ServerError)
	}
	return response
}
