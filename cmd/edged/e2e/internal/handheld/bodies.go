package handheld

import (
	"crypto/sha256"
	"fmt"
	"strings"
)

// Domain is that of every user and group in the tests.
const Domain = "ems.example.org"

// The types of the bodies.
const (
	SDPType        = "application/sdp"
	InfoType       = "application/vnd.3gpp.mcptt-info+xml"
	LocationType   = "application/vnd.3gpp.mcptt-location-info+xml"
	PresenceType   = "application/pidf+xml"
	ConferenceType = "application/conference-info+xml"
)

const (
	icsiTag = `+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	// FeatureTags follow a Contact's URI.
	FeatureTags = ";+g.3gpp.mcptt;" + icsiTag
)

// ServiceHeaders mark a request as MCPTT's.
func ServiceHeaders() []string {
	return []string{
		"Accept-Contact: *;+g.3gpp.mcptt;require;explicit",
		"Accept-Contact: *;" + icsiTag + ";require;explicit",
		"P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt",
	}
}

// URI is the identity of a user or a group, which is in Domain unless it names another.
func URI(name string) string {
	if strings.Contains(name, "@") {
		return "sip:" + name
	}
	return "sip:" + name + "@" + Domain
}

// ClientID is the MCPTT client ID of a user's handheld.
func ClientID(user string) string {
	sum := sha256.Sum256([]byte(user))
	return fmt.Sprintf("urn:uuid:%x-0000-4000-8000-%x", sum[:4], sum[4:10])
}

// Info is an mcptt-info body (TS 24.379 F.1) with these elements.
func Info(elements ...string) Part {
	return Part{InfoType, `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` + strings.Join(elements, "") + "</mcptt-Params></mcpttinfo>"}
}

// Names is an element of Info that names a user or a group.
func Names(element, name string) string { return wrap(element, "mcpttURI", URI(name)) }

// Flag is a boolean element of Info.
func Flag(element string, value bool) string { return wrap(element, "mcpttBoolean", fmt.Sprint(value)) }

// Client is the element of Info that names a user's handheld.
func Client(user string) string { return wrap("mcptt-client-id", "mcpttString", ClientID(user)) }

func wrap(element, wrapper, value string) string {
	return fmt.Sprintf(`<%s type="Normal"><%s>%s</%[2]s></%[1]s>`, element, wrapper, value)
}

// Intent is what a caller asks for.
type Intent struct {
	Group string
	Chat  bool
	// Talk asks for the floor with the call.
	Talk bool
	// Elements go into the info, after the group.
	Elements []string
	Headers  []string
}

// Info is the body with which user asks for it.
func (i Intent) Info(user string) Part {
	kind := "prearranged"
	if i.Chat {
		kind = "chat"
	}
	return Info("<session-type>"+kind+"</session-type>", Names("mcptt-request-uri", i.Group), strings.Join(i.Elements, ""), Client(user))
}
