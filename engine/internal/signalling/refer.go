package signalling

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// refer sends a REFER of ours, in the published form and outside the dialog.
func (s *Stack) refer(to signal.Target, request *signal.Request, hear func(reply)) {
	referral := request.Referral
	var targetDialog string
	named, _ := referral.Session.(*session)
	if named != nil {
		d := named.dialog
		to.URI = d.target.URI
		// The tags are named as the receiver sees them (RFC 4538 3).
		targetDialog = d.callID + ";local-tag=" + d.remoteTag + ";remote-tag=" + d.localTag
	}
	request.Priority = cmp.Or(request.Priority, referral.Priority)
	var id string
	referTo := string(referral.To) + ";method=BYE"
	if !referral.Leave {
		id = s.token() + "@" + s.config.Domain
		referTo = "cid:" + id
	}
	d := s.newDialog(to, request)
	sent := d.send(request.Method, func(m *Message, flow signal.Flow) {
		parts := contentParts(&request.Content)
		if !referral.Leave {
			parts = append(parts, part{body.ResourceListType, id, body.MarshalResourceList([]string{referralURI(referral, m.encrypt)})})
		}
		m.add("Contact", d.contact(flow))
		m.add("Target-Dialog", targetDialog)
		m.add("Refer-To", "<"+referTo+">")
		m.add("Refer-Sub", "false")
		m.add("Supported", "norefersub, tdialog")
		s.encodeRequest(m, request, parts)
	}, hear)
	if named != nil {
		named.withdrawReferral()
		if !referral.Leave {
			named.referral = sent
		}
	}
}

// withdrawReferral stops asking for a call that has been given up. A late repeat
// could raise an alert that has been cancelled since.
func (s *session) withdrawReferral() {
	if s.referral != nil {
		s.referral.transaction.cancel()
		s.referral = nil
	}
}

// referralURI spells the INVITE that is asked for as a URI (RFC 3261 19.1.1).
func referralURI(referral *signal.Referral, encrypt func([]byte) []byte) string {
	var headers []string
	add := func(name, value string) {
		headers = append(headers, name+"="+strings.ReplaceAll(url.QueryEscape(value), "+", "%20"))
	}
	for _, value := range acceptContacts {
		add("Accept-Contact", value)
	}
	if referral.Priority != "" {
		add("Resource-Priority", string(referral.Priority))
	}
	asked := &Message{encrypt: encrypt}
	if asked.setBody(contentParts(&referral.Content)); len(asked.body) > 0 {
		add("Content-Type", asked.get("Content-Type"))
		add("body", string(asked.body))
	}
	return string(referral.To) + "?" + strings.Join(headers, "&")
}

func (s *Stack) decodeReferral(m *Message, request *signal.Request) (*signal.Referral, error) {
	referTo := parseAddress(m.get("Refer-To"))
	text, err := referredURI(m, referTo.uri)
	if err != nil {
		return nil, err
	}
	uri, headers, _ := strings.Cut(text, "?")
	asked := &Message{keys: m.keys}
	for header := range strings.SplitSeq(headers, "&") {
		name, value, _ := strings.Cut(header, "=")
		if name = unescape(name); strings.EqualFold(name, "body") {
			asked.body = []byte(unescape(value))
		} else {
			asked.add(name, unescape(value))
		}
	}
	method := cmp.Or(uriParams(uri).get("method"), asked.get("method"), referTo.params.get("method"), string(signal.Invite))
	referral := &signal.Referral{
		Session: s.referredSession(m, sender{request.User, request.Peer}),
		To:      settings.ParseID(uri, s.config.Domain), Leave: strings.EqualFold(method, string(bye)),
		FeatureTags: hasFeatureTags(asked), Priority: cmp.Or(priorityOf(asked), request.Priority),
	}
	if _, ok := parseURI(uri); !ok || referral.To == "" {
		return nil, errors.New("the Refer-To header is missing or names no group or call")
	}
	if !referral.Leave && !strings.EqualFold(method, string(signal.Invite)) {
		return nil, refusal{signal.Forbidden, "only an INVITE or a BYE can be asked for"}
	}
	if referral.Content, err = asked.content(); err != nil {
		return nil, fmt.Errorf("in Refer-To: %w", err)
	}
	// The drafts leave open whether an emergency's parts go in the REFER itself.
	referral.Info = cmp.Or(referral.Info, request.Info)
	referral.Location = cmp.Or(referral.Location, request.Location)
	return referral, nil
}

// referredURI follows a cid: URI to the one entry of its resource list (RFC 5368).
func referredURI(m *Message, uri string) (string, error) {
	id, isPart := contentID(uri)
	if !isPart {
		return uri, nil
	}
	entries, err := m.resourceList(id, "Refer-To")
	if err != nil {
		return "", err
	}
	if len(entries) != 1 {
		return "", fmt.Errorf("the resource list has %d entries, not one", len(entries))
	}
	return entries[0], nil
}

// referredSession returns the sender's session that a REFER names or came in, or nil.
func (s *Stack) referredSession(m *Message, from sender) signal.Session {
	callID, one, other := m.callID, m.to.tag(), m.from.tag()
	if header := m.get("Target-Dialog"); header != "" {
		var tags params
		callID, tags = cutParams(header)
		one, other = tags.get("local-tag"), tags.get("remote-tag")
	}
	// Peers disagree on whose tag is the local one.
	for _, tags := range [][2]string{{one, other}, {other, one}} {
		found := s.sessions[dialogKey{callID, tags[0]}]
		if found != nil && !found.ending && found.dialog.remoteTag == tags[1] && found.dialog.remote() == from {
			return found
		}
	}
	return nil
}

func (s *Stack) serveRefer(t *serverTransaction, request signal.Request) {
	d := s.acceptDialog(t, &request)
	if report := d.answerRefer(t, request); report != nil {
		d.send(notify, report, func(reply) {})
	}
}

// answerRefer answers a REFER. If that makes a subscription, it returns the one
// NOTIFY that ends it, since floor control tells what becomes of the call.
func (d *dialog) answerRefer(t *serverTransaction, request signal.Request) dresser {
	response := final(d.stack.config.Service.Requested(request))
	// A focus in this response is the call's, and not the dialog's.
	answering := *d
	m := answering.response(t, &response)
	wanted, _ := cutParams(t.request.get("Refer-Sub"))
	suppressed := strings.EqualFold(wanted, "false")
	if suppressed && response.Status.Success() {
		m.add("Refer-Sub", "false")
	}
	t.send(m)
	if suppressed || !response.Status.Success() {
		return nil
	}
	return func(m *Message, flow signal.Flow) {
		m.add("Contact", d.contact(flow))
		m.add("Event", "refer;id="+formatNumber(t.request.seq))
		m.add("Subscription-State", "terminated;reason=noresource")
		m.setBody([]part{{mediaType: "message/sipfrag;version=2.0", data: []byte("SIP/2.0 200 OK\r\n")}})
	}
}
