package signalling

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/sdp"
	"edged/engine/settings"
)

// dialogKey is our half of a dialog's identity. The tag is random, so only the
// dialog's peer can name it.
type dialogKey struct{ callID, localTag string }

func (m *Message) dialogKey() dialogKey { return dialogKey{m.callID, m.to.tag()} }

// dialog is RFC 3261 12. Without a remote tag, it makes requests outside any dialog.
type dialog struct {
	stack *Stack
	dialogKey
	remoteTag           string
	localURI, remoteURI string
	localSeq            uint32
	remoteSeq           uint32
	target              signal.Target
	// user is who the other side's requests belong to. It is empty at a client,
	// and when target names a peer.
	user settings.ID
	// roaming says that each request leaves from the address that the routing
	// table picks then, and not from the one that the dialog began on.
	roaming bool
	// focus is the user part of our Contact, if that has isfocus.
	focus string

	// An INVITE's early dialogs each have their own.
	remoteMedia *sdp.Session
	remoteRSeq  uint32
}

// newDialog prepares a request of ours outside any dialog.
func (s *Stack) newDialog(to signal.Target, request *signal.Request) *dialog {
	if uri, ok := parseURI(to.URI); ok && request.Resource != "" {
		uri.User = request.Resource
		to.URI = uri.String()
	}
	d := &dialog{
		stack: s, dialogKey: dialogKey{s.token() + s.token(), s.token()},
		localURI: string(s.identity()), remoteURI: cmp.Or(string(request.To), to.URI),
		target: s.complete(to), focus: request.Focus,
	}
	if d.target.Peer != "" {
		d.roaming = !to.Flow.Local.IsValid()
	} else if s.config.Server != nil {
		d.user = settings.ParseID(d.remoteURI, s.config.Domain)
	}
	return d
}

// remote is who the other side's requests belong to.
func (d *dialog) remote() sender { return sender{d.user, d.target.Peer} }

// nextHop returns the flow that the next request takes.
func (d *dialog) nextHop() signal.Flow {
	target := d.target
	if d.roaming {
		target.Flow.Local = netip.AddrPortFrom(netip.Addr{}, target.Flow.Local.Port())
	}
	return d.stack.nextHop(target)
}

// acceptDialog returns the dialog that a response to t makes.
func (s *Stack) acceptDialog(t *serverTransaction, request *signal.Request) *dialog {
	m := t.request
	return &dialog{
		stack: s, dialogKey: dialogKey{m.callID, t.tag}, remoteTag: m.from.tag(),
		localURI: m.to.uri, remoteURI: m.from.uri, remoteSeq: m.seq,
		target: request.Source, user: request.User,
	}
}

// establish takes the peer's half from a response to our first request.
func (d *dialog) establish(r reply) {
	d.remoteTag = r.to.tag()
	d.target.Route = routesOf(r.Message, "Record-Route")
	slices.Reverse(d.target.Route)
	d.retargetFromResponse(r)
}

func (d *dialog) retargetFromResponse(r reply) {
	d.target.Flow = r.flow
	if uri, err := contactURI(parseAddress(r.first("Contact"))); err == nil {
		d.target.URI = uri
	}
}

// retarget follows an accepted target refresh, which may come from a new address.
func (d *dialog) retarget(t *serverTransaction) {
	uri, err := contactURI(parseAddress(t.request.first("Contact")))
	if err != nil {
		uri = d.target.URI
	}
	moved := targetOf(uri, t.request, t.flow)
	moved.Route, moved.Peer, moved.ViaProxy = d.target.Route, d.target.Peer, d.stack.isProxy(t.flow)
	d.target = moved
}

// inOrder checks and notes a request's CSeq. A PRACK names what it is for, and
// holds up the answer until it is taken, so it may be late.
func (d *dialog) inOrder(m *Message) bool {
	fresh := m.seq > d.remoteSeq || d.remoteSeq == 0
	d.remoteSeq = max(d.remoteSeq, m.seq)
	return fresh || m.method == prack
}

// request starts a request, and returns the flow that it is to take.
func (d *dialog) request(method signal.Method, seq uint32) (*Message, signal.Flow) {
	flow := d.nextHop()
	uri, routes := d.target.URI, d.target.Route
	if len(routes) > 0 && !uriParams(routes[0]).has("lr") {
		// A strict router wants to be the Request-URI (RFC 3261 12.2.1.1).
		uri, routes = routes[0], slices.Concat(routes[1:], []string{uri})
	}
	m := &Message{method: method, encrypt: d.stack.encrypterFor(d.remote())}
	m.uri, _ = parseURI(uri) // without a host, its transaction fails
	m.add("Via", "SIP/2.0/"+strings.ToUpper(string(flow.Transport))+" "+hostPort(flow.Local)+";branch=z9hG4bK"+d.stack.token()+";rport")
	m.add("Max-Forwards", "70")
	for _, route := range routes {
		m.add("Route", "<"+route+">")
	}
	m.add("From", tagged(d.localURI, d.localTag))
	m.add("To", tagged(d.remoteURI, d.remoteTag))
	m.add("Call-ID", d.callID)
	m.add("CSeq", formatNumber(seq)+" "+string(method))
	return m, flow
}

func tagged(uri, tag string) string {
	if tag == "" {
		return "<" + uri + ">"
	}
	return "<" + uri + ">;tag=" + tag
}

// contact returns our Contact on flow.
func (d *dialog) contact(flow signal.Flow) string {
	uri := "sip:" + cmp.Or(d.focus, d.stack.identity().Name()) + "@" + hostPort(flow.Local)
	if flow.Transport.IsStream() {
		uri += ";transport=" + string(flow.Transport)
	}
	if d.focus != "" {
		return "<" + uri + ">;" + featureTags + ";isfocus"
	}
	return "<" + uri + ">;" + featureTags
}

// response returns the rules' response, with what a dialog needs of it.
func (d *dialog) response(t *serverTransaction, response *signal.Response) *Message {
	m := t.encode(response)
	if response.Status >= 300 {
		return m
	}
	d.focus = cmp.Or(response.Focus, d.focus)
	m.copyFrom(t.request, "Record-Route")
	m.add("Contact", d.contact(t.flow))
	if d.stack.config.Server != nil {
		m.add("P-Asserted-Identity", tagged(string(d.stack.identity()), ""))
	}
	return m
}
