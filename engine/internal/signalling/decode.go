package signalling

import (
	"errors"
	"strconv"
	"strings"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

func (s *Stack) decodeRequest(m *Message, flow signal.Flow, from sender) (signal.Request, error) {
	request := signal.Request{
		Method: m.method, User: from.user, Peer: from.peer,
		To: settings.ParseID(m.to.uri, s.config.Domain), Resource: m.uri.User,
		FeatureTags: hasFeatureTags(m), Reliable: m.method == signal.Invite && m.supports("100rel"),
		Priority: priorityOf(m), AnswerMode: answerModeOf(m),
		Event: eventOf(m.get("Event")), Expires: parseSeconds(m.get("Expires")),
		IfMatch: m.get("SIP-If-Match"),
	}
	request.Focus, request.FromFocus = focusOf(m)
	if m.get("Expires") != "" && !request.Expires.Given {
		return request, errors.New("the Expires header is not a number of seconds")
	}
	var err error
	if request.Source, err = sourceOf(m, flow); err != nil {
		return request, err
	}
	request.Source.Peer, request.Source.ViaProxy = from.peer, s.isProxy(flow)
	if m.method == bye {
		request.Content, _ = m.content()
		return request, nil // no body is a reason to stay in a call
	}
	if name, _ := cutParams(m.get("Info-Package")); m.method == signal.Info && name != "" && !containsFold(s.infoPackages(), name) {
		return request, refusal{badInfoPackage, "the Info-Package is not supported"}
	}
	// The core may enclose the client's own REGISTER, which is not needed.
	thirdParty := s.isThirdPartyRegister(m, flow)
	parts, err := m.parts()
	if request.Content, err = m.decode(parts, err); err != nil && !thirdParty {
		return request, err
	}
	switch m.method {
	case signal.Invite, signal.Message:
		mode, _ := cutParams(m.get("Priv-Answer-Mode"))
		request.Forced = strings.EqualFold(mode, answerModes[body.Automatic])
		request.Recipients, err = recipientsIn(parts, s.config.Domain)
	case signal.Register:
		err = decodeRegister(&request, m, flow)
		for i := range request.Bindings {
			request.Bindings[i].Target.ViaProxy = request.Source.ViaProxy
			if thirdParty { // the core routes by the user's public identity
				request.Bindings[i].Target.URI, request.Bindings[i].Target.BehindNAT = string(request.To), true
			}
		}
	case signal.Refer:
		request.Referral, err = s.decodeReferral(m, &request)
	}
	return request, err
}

// sourceOf returns how to reach a request's sender.
func sourceOf(m *Message, flow signal.Flow) (signal.Target, error) {
	uri, err := contactURI(parseAddress(m.first("Contact")))
	if err == nil {
		return targetOf(uri, m, flow), nil
	}
	if m.to.tag() == "" && (m.method == signal.Invite || m.method == signal.Subscribe) {
		return signal.Target{}, err
	}
	source := targetOf(m.from.uri, m, flow)
	source.BehindNAT = true
	return source, nil
}

// decodeResponse leaves out a malformed part, since a response cannot be refused.
func (s *Stack) decodeResponse(r reply) signal.Response {
	state, _ := cutParams(r.get("P-Answer-State"))
	response := signal.Response{
		Status: r.status, Warnings: warningsOf(r.Message), Priority: priorityOf(r.Message),
		Unconfirmed: strings.EqualFold(state, "Unconfirmed"),
		RetryAfter:  parseSeconds(r.get("Retry-After")).After,
		Expires:     parseSeconds(r.get("Expires")),
		MinExpires:  parseSeconds(r.get("Min-Expires")).After,
		EntityTag:   r.get("SIP-ETag"),
	}
	response.Focus, _ = focusOf(r.Message)
	var contentErr, bindingErr, refusedErr error
	response.Content, contentErr = r.content()
	if r.seqMethod == signal.Register {
		response.Bindings, bindingErr = decodeBindings(r.Message, r.flow)
	}
	response.Refused, refusedErr = refusedOf(r.Message)
	if contentErr != nil || bindingErr != nil || refusedErr != nil {
		s.malformed++
	}
	return response
}

func eventOf(header string) signal.Event {
	name, _ := cutParams(header)
	return signal.Event(strings.ToLower(name))
}

func focusOf(m *Message) (user string, isFocus bool) {
	contact := parseAddress(m.first("Contact"))
	if !contact.params.has("isfocus") {
		return "", false
	}
	uri, _ := parseURI(contact.uri)
	return uri.User, true
}

func hasFeatureTags(m *Message) bool {
	var mcptt, service bool
	for _, item := range m.list("Accept-Contact") {
		for _, tag := range split(item, ';') {
			name, value, _ := strings.Cut(strings.ToLower(unescape(tag)), "=")
			value = strings.Trim(value, `" `)
			switch strings.Trim(name, "+ ") {
			case "g.3gpp.mcptt":
				mcptt = mcptt || value == "" || value == "true"
			case "g.3gpp.icsi-ref":
				service = service || containsFold(split(value, ','), serviceID)
			}
		}
	}
	return mcptt && service
}

// priorityOf prefers a value in one of MCPTT's namespaces (RFC 8101).
func priorityOf(m *Message) settings.ResourcePriority {
	for _, item := range m.list("Resource-Priority") {
		if item = strings.ToLower(item); strings.HasPrefix(item, "mcptt") {
			return settings.ResourcePriority(item)
		}
	}
	return settings.ResourcePriority(strings.ToLower(m.first("Resource-Priority")))
}

func answerModeOf(m *Message) body.AnswerMode {
	name, _ := cutParams(m.get("Answer-Mode"))
	for mode, spelling := range answerModes {
		if strings.EqualFold(name, spelling) {
			return mode
		}
	}
	return body.NoAnswerMode
}

// warningsOf gives code 0 to a warning that is not one of MCPTT's.
func warningsOf(m *Message) []signal.Warning {
	var warnings []signal.Warning
	for _, item := range m.list("Warning") {
		start := strings.IndexByte(item, '"')
		if start < 0 {
			continue
		}
		warning := signal.Warning{Text: strings.TrimSpace(unquote(item[start:]))}
		number, text, _ := strings.Cut(warning.Text, " ")
		if code, err := strconv.ParseUint(number, 10, 16); err == nil {
			warning = signal.Warning{Code: uint16(code), Text: text}
		}
		warnings = append(warnings, warning)
	}
	return warnings
}
