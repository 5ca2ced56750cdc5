package signalling

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"slices"
	"strings"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/sdp"
	"edged/engine/settings"
)

const (
	sdpType   = "application/sdp"
	textType  = "text/plain"
	mixedType = "multipart/mixed"

	// recipientList follows the type of a list of recipients, which is never a whole body.
	recipientList = "\r\nContent-Disposition: recipient-list"

	maxNesting = 3
)

var (
	knownTypes = []string{
		sdpType, body.InfoType, body.LocationType, body.PresenceType, body.SettingsType,
		body.ConferenceType, body.ResourceListType, body.FloorRequestType, textType,
	}
	acceptedTypes = strings.Join(knownTypes, ", ") + ", " + mixedType
)

// part is a whole body, or one part of a multipart body.
type part struct {
	mediaType string
	id        string // Content-ID, without brackets
	data      []byte
}

// malformed names the part in err, unless that is nil.
func (p part) malformed(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the %s body is malformed: %w", p.mediaType, err)
}

// contentParts returns content in the order that TS 24.379's examples have.
func contentParts(c *signal.Content) []part {
	var parts []part
	add := func(mediaType string, data []byte) { parts = append(parts, part{mediaType: mediaType, data: data}) }
	if c.Media != nil {
		add(sdpType, c.Media.Marshal())
	}
	if c.Info != nil {
		add(body.InfoType, c.Info.Marshal())
	}
	if c.Location != nil {
		add(body.LocationType, c.Location.Marshal())
	}
	if c.Presence != nil {
		add(body.PresenceType, c.Presence.Marshal())
	}
	if c.Settings != nil {
		add(body.SettingsType, c.Settings.Marshal())
	}
	if c.Conference != nil {
		add(body.ConferenceType, c.Conference.Marshal())
	}
	if c.Talker != nil {
		add(body.FloorRequestType, c.Talker.Marshal())
	}
	if len(c.Recipients) > 0 {
		add(body.ResourceListType+recipientList, body.MarshalResourceList(c.Recipients))
	}
	if c.Text != "" {
		add(textType+";charset=UTF-8", []byte(c.Text))
	}
	return parts
}

// joinParts returns one or more parts as one body.
func joinParts(parts []part) part {
	if len(parts) == 1 && !strings.HasSuffix(parts[0].mediaType, recipientList) {
		return parts[0]
	}
	boundary := "edged"
	for n := 0; slices.ContainsFunc(parts, func(p part) bool { return bytes.Contains(p.data, []byte("--"+boundary)) }); n++ {
		boundary = fmt.Sprint("edged", n)
	}
	var data []byte
	for _, p := range parts {
		data = appendAll(data, "--", boundary, "\r\nContent-Type: ", p.mediaType, "\r\n")
		if p.id != "" {
			data = appendAll(data, "Content-ID: <", p.id, ">\r\n")
		}
		data = append(append(append(data, "\r\n"...), p.data...), "\r\n"...)
	}
	return part{mediaType: mixedType + ";boundary=" + boundary, data: appendAll(data, "--", boundary, "--\r\n")}
}

func (m *Message) setBody(parts []part) {
	if len(parts) == 0 {
		return
	}
	for i, p := range parts {
		if p.mediaType == body.InfoType && m.encrypt != nil {
			parts[i].data = m.encrypt(p.data)
		}
	}
	whole := joinParts(parts)
	if whole.id != "" {
		m.add("Content-ID", "<"+whole.id+">")
	}
	m.add("Content-Type", whole.mediaType)
	m.body = whole.data
}

// parts returns the body's parts, with bare media types in lower case.
func (m *Message) parts() ([]part, error) {
	if len(bytes.TrimSpace(m.body)) == 0 {
		return nil, nil
	}
	if encoding := m.get("Content-Encoding"); encoding != "" && !strings.EqualFold(encoding, "identity") {
		return nil, refusal{signal.UnsupportedMediaType, "the Content-Encoding is not supported"}
	}
	if m.get("Content-Type") == "" {
		return nil, errors.New("the body has no Content-Type")
	}
	return splitPart(part{m.get("Content-Type"), m.get("Content-ID"), m.body}, 0)
}

func splitPart(whole part, depth int) ([]part, error) {
	mediaType, typeParams := cutParams(whole.mediaType)
	mediaType = strings.ToLower(mediaType)
	if mediaType == body.DraftInfoType {
		mediaType = body.InfoType
	}
	switch {
	case strings.HasPrefix(mediaType, "multipart/"):
		return splitMultipart(whole.data, typeParams.get("boundary"), depth)
	case slices.Contains(knownTypes, mediaType), mediaType == digitRelayType, mediaType == digitType:
		return []part{{mediaType, strings.Trim(whole.id, "<> "), whole.data}}, nil
	case depth == 0:
		return nil, refusal{signal.UnsupportedMediaType, "the content type " + mediaType + " is not supported"}
	}
	return nil, nil
}

func splitMultipart(data []byte, boundary string, depth int) ([]part, error) {
	if depth == maxNesting {
		return nil, errors.New("the multipart body is nested too deeply")
	}
	var parts []part
	reader := multipart.NewReader(bytes.NewReader(data), boundary)
	for count := 1; ; count++ {
		next, err := reader.NextRawPart()
		if err == io.EOF { //nolint:errorlint // A wrapped EOF is a body that was cut short.
			return parts, nil
		}
		if count > maxParts || len(parts) >= maxParts {
			return nil, fmt.Errorf("the body has more than %d parts", maxParts)
		}
		if err == nil {
			data, err = io.ReadAll(next)
		}
		if err != nil {
			return parts, fmt.Errorf("the multipart body is malformed: %w", err)
		}
		mediaType := cmp.Or(next.Header.Get("Content-Type"), textType)
		inner, err := splitPart(part{mediaType, next.Header.Get("Content-ID"), data}, depth+1)
		if parts = append(parts, inner...); err != nil {
			return parts, err
		}
	}
}

// content decodes the body. It returns the sound parts even with an error.
func (m *Message) content() (signal.Content, error) { return m.decode(m.parts()) }

// decode is content, for a caller that has what parts returned.
func (m *Message) decode(parts []part, fault error) (signal.Content, error) {
	var c signal.Content
	for _, p := range parts {
		if err := decodePart(&c, p, m.keys); fault == nil {
			fault = p.malformed(err)
		}
	}
	if c.Media != nil {
		c.Media.ArrivedBy(m.channel)
	}
	return c, fault
}

func decodePart(c *signal.Content, p part, keys body.XMLKeys) error {
	switch p.mediaType {
	case sdpType:
		return decodeFirst(&c.Media, sdp.Parse, p.data)
	case body.InfoType:
		return decodeFirst(&c.Info, keys.ParseInfo, p.data)
	case body.LocationType:
		return decodeFirst(&c.Location, body.ParseLocation, p.data)
	case body.PresenceType:
		return decodeFirst(&c.Presence, body.ParsePresence, p.data)
	case body.SettingsType:
		return decodeFirst(&c.Settings, body.ParseServiceSettings, p.data)
	case body.ConferenceType:
		return decodeFirst(&c.Conference, body.ParseConference, p.data)
	case body.FloorRequestType:
		return decodeFirst(&c.Talker, body.ParseFloorRequest, p.data)
	case digitRelayType, digitType:
		c.Digit = parseDigit(string(p.data))
	case textType:
		c.Text = cmp.Or(c.Text, string(p.data))
	}
	return nil
}

// decodeFirst keeps the first part of each type.
func decodeFirst[T any](field **T, parse func([]byte) (*T, error), data []byte) error {
	value, err := parse(data)
	if err == nil && *field == nil {
		*field = value
	}
	return err
}

// contentID returns the Content-ID that a cid: URI names (RFC 2392).
func contentID(uri string) (id string, isPart bool) {
	scheme, id, _ := strings.Cut(uri, ":")
	return unescape(id), strings.EqualFold(scheme, "cid")
}

// resourceList returns the entries of the part that header names by id.
func (m *Message) resourceList(id, header string) ([]string, error) {
	parts, err := m.parts()
	if err != nil {
		return nil, err
	}
	for _, p := range parts {
		if p.mediaType == body.ResourceListType && (p.id == "" || p.id == id) {
			entries, err := body.ParseResourceList(p.data)
			return entries, p.malformed(err)
		}
	}
	return nil, errors.New("no resource list has the Content-ID in " + header)
}

// recipients returns the users in a request's resource list, each once. A bare
// name is in domain.
func recipientsIn(parts []part, domain string) ([]settings.ID, error) {
	i := slices.IndexFunc(parts, func(p part) bool { return p.mediaType == body.ResourceListType })
	if i < 0 {
		return nil, nil
	}
	entries, err := body.ParseResourceList(parts[i].data)
	var users []settings.ID
	for _, entry := range entries {
		if id := settings.ParseID(entry, domain); id != "" && !slices.Contains(users, id) {
			users = append(users, id)
		}
	}
	return users, parts[i].malformed(err)
}
