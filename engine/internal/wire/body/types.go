// Package body reads and writes the XML bodies of MCPTT signalling. It writes
// the published form, in schema order, and reads the drafts' forms too. Unknown
// elements and attributes are ignored.
package body

import (
	"time"

	"edged/engine/settings"
)

// Flag is a boolean element that may be absent.
type Flag uint8

// The values of a Flag.
const (
	Absent Flag = iota
	False
	True
)

// FlagOf returns b as a flag that is present.
func FlagOf(b bool) Flag {
	if b {
		return True
	}
	return False
}

// SessionType is the kind of call that is asked for.
type SessionType string

// The session types of group calls. Others are kept as they were read.
const (
	Prearranged SessionType = "prearranged"
	Chat        SessionType = "chat"
)

// Info is the mcptt-info body (TS 24.379 F.1). Zero values are absent.
type Info struct {
	AccessToken     string
	SessionType     SessionType
	RequestURI      settings.ID
	CallingUser     settings.ID
	CalledParty     settings.ID
	CallingGroup    settings.ID
	Emergency       Flag
	Alert           Flag
	Peril           Flag
	Broadcast       Flag
	Organization    string
	OriginatedBy    settings.ID
	ClientID        string
	AlertReceived   Flag
	NonAcknowledged []settings.ID
	AssociatedGroup settings.ID
	Required        Flag
	// FloorTaken is floor-state.
	FloorTaken Flag
	Keys       Keys
	Services

	// The rest are elements of edged's own namespace, inside anyExt.

	// WantsDeliveryReport asks to be told when somebody else has an emergency
	// or alert. The standard's receipt says only that the server has it.
	WantsDeliveryReport bool
	// DeliveredTo is that report.
	DeliveredTo settings.ID
	// WantsLinkState asks, in a client's PUBLISH, to be told CutOff and GroupState.
	WantsLinkState bool
	// CutOff says whether a group's standing links fail to reach their end.
	CutOff Flag
	// LinkPath lists the groups that a standing link leads through, nearest
	// first, so that a loop can be seen.
	LinkPath []string
	// Incident names one emergency, peril or alert on every gateway.
	Incident string
	// RaisedAgo is the age of an alert, in whole seconds.
	RaisedAgo time.Duration
}

// FloorRequest is the mcptt-floor-request body (TS 24.379 F.5): a talker, as a
// non-controlling function hands it over.
type FloorRequest struct {
	Dual            bool
	SSRC            uint32
	Priority        uint8
	User            settings.ID
	Queueing        bool
	ParticipantType string
	References      []uint32
	Indicator       uint16
}

// Location is the mcptt-location-info body (TS 24.379 F.3).
type Location struct {
	// Known is false in a report without coordinates.
	Known               bool
	Latitude, Longitude float64
	// Age is how old the fix was when the report was made. It is an element of
	// edged's own namespace, in whole seconds, and needs no correct clock.
	Age time.Duration
	Tracking
}

// AffiliationStatus is the state of one affiliation. It is empty in a PUBLISH.
type AffiliationStatus string

// The states that edged reports. Only a peer's group keeps a user affiliating.
const (
	Affiliating AffiliationStatus = "affiliating"
	Affiliated  AffiliationStatus = "affiliated"
)

// Affiliation is one group of a client.
type Affiliation struct {
	Group  settings.ID
	Status AffiliationStatus
	// Client stands in place of Group between servers, where the document's
	// entity is the group and a tuple is a user.
	Client string
	// State is in edged's own namespace, for a client that WantsLinkState.
	State *GroupState
}

// GroupState is all that stands in a group.
type GroupState struct {
	Emergency, Alerts []settings.ID
	Peril, CutOff     bool
}

// ClientAffiliations is one tuple of a Presence.
type ClientAffiliations struct {
	ClientID string
	Groups   []Affiliation
}

// Presence is the PIDF body that carries affiliations (TS 24.379 9.3.1).
type Presence struct {
	User    settings.ID
	Clients []ClientAffiliations
	// PublicationID is p-id, which ties a NOTIFY to its PUBLISH.
	PublicationID string
	// Aliases stands in place of Clients in a document about functional aliases.
	Aliases *Aliases
}

// AnswerMode says whether a client answers a call by itself.
type AnswerMode uint8

// The answer modes.
const (
	NoAnswerMode AnswerMode = iota
	Automatic
	Manual
)

// ServiceSettings is the poc-settings body (RFC 4354).
type ServiceSettings struct {
	ClientID   string
	AnswerMode AnswerMode
}

// EndpointStatus is the state of a device in a call.
type EndpointStatus string

// The states that edged reports.
const (
	Connected  EndpointStatus = "connected"
	DialingOut EndpointStatus = "dialing-out"
)

// Endpoint is one device of a ConferenceUser.
type Endpoint struct {
	URI    string
	Status EndpointStatus
}

// ConferenceUser is one participant of a Conference.
type ConferenceUser struct {
	User      settings.ID
	Endpoints []Endpoint
}

// Conference is the full state of a call (RFC 4575).
type Conference struct {
	Group   settings.ID
	Version uint32
	Users   []ConferenceUser
}

// SessionTypeOf is that of the calls of a group.
func SessionTypeOf(group *settings.Group) SessionType {
	if group.Type == settings.Chat {
		return Chat
	}
	return Prearranged
}
