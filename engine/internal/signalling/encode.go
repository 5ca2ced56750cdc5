package signalling

import (
	"strings"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
)

// How TS 24.379 names the service.
const (
	serviceID     = "urn:urn-7:3gpp-service.ims.icsi.mcptt"
	mcpttTag      = "+g.3gpp.mcptt"
	serviceTag    = `+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	featureTags   = mcpttTag + ";" + serviceTag
	infoPackage   = "g.3gpp.mcptt-info"
	talkerPackage = "g.3gpp.mcptt-floor-request"
)

var (
	acceptContacts = []string{"*;" + mcpttTag + ";require;explicit", "*;" + serviceTag + ";require;explicit"}
	answerModes    = map[body.AnswerMode]string{body.Automatic: "Auto", body.Manual: "Manual"}
	eventTypes     = map[signal.Event]string{
		signal.PresenceEvent: body.PresenceType, signal.SettingsEvent: body.SettingsType, signal.ConferenceEvent: body.ConferenceType,
	}
)

// encodeRequest adds the headers that the rules ask for, and parts as the body.
func (s *Stack) encodeRequest(m *Message, request *signal.Request, parts []part) {
	for _, value := range acceptContacts {
		m.add("Accept-Contact", value)
	}
	if s.config.Server != nil {
		m.add("P-Asserted-Service", serviceID)
		m.add("P-Asserted-Identity", tagged(string(s.identity()), ""))
	} else {
		m.add("P-Preferred-Service", serviceID)
	}
	m.add("Resource-Priority", string(request.Priority))
	m.add("Answer-Mode", answerModes[request.AnswerMode])
	if request.Forced {
		m.add("Priv-Answer-Mode", answerModes[body.Automatic])
	}
	m.add("Event", string(request.Event))
	m.add("Expires", formatExpiry(request.Expires))
	m.add("SIP-If-Match", request.IfMatch)
	if name := packageOf(&request.Content); m.method == signal.Info && name != "" {
		m.add("Info-Package", name)
		m.add("Content-Disposition", "Info-Package")
	}
	m.setBody(parts)
}

// packageOf names the Info Package (RFC 6086) that content belongs to, if any.
func packageOf(content *signal.Content) string {
	switch {
	case content.Talker != nil:
		return talkerPackage
	case content.Info != nil:
		return infoPackage
	}
	return ""
}

// infoPackages lists those that we take.
func (s *Stack) infoPackages() []string {
	if s.config.Server != nil {
		return []string{infoPackage, talkerPackage}
	}
	return []string{infoPackage}
}

func (s *Stack) encodeResponse(m *Message, response *signal.Response) {
	for _, warning := range response.Warnings {
		text := warning.Text
		if warning.Code != 0 {
			text = warning.String()
		}
		m.add("Warning", "399 "+s.config.Domain+" "+quote(text))
	}
	if response.Unconfirmed {
		m.add("P-Answer-State", "Unconfirmed")
	}
	if response.RetryAfter > 0 {
		m.add("Retry-After", formatSeconds(response.RetryAfter))
	}
	if response.MinExpires > 0 {
		m.add("Min-Expires", formatSeconds(response.MinExpires))
	}
	m.add("Resource-Priority", string(response.Priority))
	m.add("Expires", formatExpiry(response.Expires))
	m.add("SIP-ETag", response.EntityTag)
	s.addAlternatives(m)
	parts := contentParts(&response.Content)
	if response.Refused != nil {
		parts = append(parts, s.addRefused(m, response.Refused))
	}
	m.setBody(parts)
}

// addAlternatives tells a refused sender what would have been accepted.
func (s *Stack) addAlternatives(m *Message) {
	switch m.status {
	case signal.MethodNotAllowed, notImplemented:
		m.add("Allow", strings.Join(s.methods(), ", "))
	case signal.UnsupportedMediaType:
		m.add("Accept", acceptedTypes)
		m.add("Accept-Encoding", "identity")
	case badInfoPackage:
		m.add("Recv-Info", strings.Join(s.infoPackages(), ", "))
	case sessionIntervalTooSmall:
		m.add("Min-SE", formatSeconds(s.shortestInterval()))
	case signal.BadEvent:
		if s.config.Server != nil {
			m.add("Allow-Events", string(signal.PresenceEvent+", "+signal.SettingsEvent+", "+signal.ConferenceEvent))
		}
	}
}

func (s *Stack) addCapabilities(m *Message) {
	m.add("Allow", strings.Join(s.methods(), ", "))
	m.add("Supported", strings.Join(advertisedOptions, ", "))
	m.add("Recv-Info", strings.Join(s.infoPackages(), ", "))
}
