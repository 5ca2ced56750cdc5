// Package signal is the language in which the rules speak of signalling:
// decoded requests and responses, and the sessions that they belong to. It has
// no headers, transactions or sockets. Package signalling turns it into SIP.
//
// All of it is for the loop's goroutine. No method calls a handler or callback
// before it returns, so the rules are never re-entered.
package signal

import (
	"net/netip"
	"time"

	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/sdp"
	"edged/engine/settings"
)

// Method is what a request asks.
type Method string

// The methods that reach the rules.
const (
	Register  Method = "REGISTER"
	Publish   Method = "PUBLISH"
	Subscribe Method = "SUBSCRIBE"
	Invite    Method = "INVITE"
	Update    Method = "UPDATE"
	Info      Method = "INFO"
	Message   Method = "MESSAGE"
	Refer     Method = "REFER"
)

// Event is an event package.
type Event string

// The event packages.
const (
	PresenceEvent   Event = "presence"
	SettingsEvent   Event = "poc-settings"
	ConferenceEvent Event = "conference"
)

// Forever is the Expires of affiliations and service settings.
const Forever = 4294967295 * time.Second

// Expiry is an Expires value that may be absent.
type Expiry struct {
	Given bool
	After time.Duration
}

// ExpiresIn returns an Expiry that is present.
func ExpiresIn(d time.Duration) Expiry { return Expiry{Given: true, After: d} }

// Digits are a keypad's, in the order of their event numbers (RFC 4733 3.2).
const Digits = "0123456789*#ABCD"

// Content is the body of a message, part by part. Zero values are absent.
type Content struct {
	Media      *sdp.Session
	Info       *body.Info
	Location   *body.Location
	Presence   *body.Presence
	Settings   *body.ServiceSettings
	Conference *body.Conference
	// Talker is the floor-request body, which hands over a talker in a merge.
	Talker *body.FloorRequest
	Text   string
	// Digit is one of Digits, which a phone sent by INFO.
	Digit byte
	// Recipients is the list of users that an INVITE or a MESSAGE is for (RFC 5366).
	Recipients []settings.ID
}

// Params returns the mcptt-info part, empty if there is none.
func (c *Content) Params() body.Info {
	if c.Info == nil {
		return body.Info{}
	}
	return *c.Info
}

// Because returns the body of a BYE, which is empty if there is no reason.
func Because(reason body.ReleaseReason) Content {
	if reason == "" {
		return Content{}
	}
	return Content{Info: &body.Info{Services: body.Services{ReleaseReason: reason}}}
}

// BrokenOff is the body of a BYE that no user asked for, in edged's own namespace.
func BrokenOff(why string) Content {
	return Content{Info: &body.Info{Services: body.Services{Obstacle: why}}}
}

// Flow is the path that a message took, or is to take.
type Flow struct {
	Transport     settings.Transport
	Local, Remote netip.AddrPort
}

// InProcess is the transport between a gateway and its own cab.
const InProcess settings.Transport = "pipe"

// Loopback is the transport from a gateway to itself, by which a temporary group
// reaches its local constituents.
const Loopback settings.Transport = "self"

// Self is the peer that whatever comes by Loopback is from.
const Self = "~self"

// Target is how to reach a device or a server. The rules keep it and hand it
// back, and read only Flow.Local, the address of ours that the other side sees.
type Target struct {
	// URI is the Request-URI: a device's contact, or a service identity.
	URI string
	// Flow is where the device's own messages came from.
	Flow Flow
	// BehindNAT means that only Flow reaches the device, whatever URI says.
	BehindNAT bool
	// ViaProxy says that Flow leads to a configured proxy, which hides where the user is.
	ViaProxy bool
	// Route holds the proxies on the way (Path).
	Route []string
	// Peer names the peer that this leads to, whose secret answers a challenge.
	Peer string
}

// Binding is one contact of a REGISTER or of its response.
type Binding struct {
	Target Target
	// Instance is +sip.instance without quotes and brackets, if it was given.
	Instance string
	// Expires is the contact's own, or else the request's.
	Expires Expiry
}

// Request is a request, received or to be sent. Zero values are absent.
type Request struct {
	Method Method
	Content

	// User is who sent a received request, as proved: by digest, by the
	// in-process transport, or by the dialog. No header or body sets it. It is
	// empty at a client, which takes requests from its server alone.
	User settings.ID
	// Peer, in place of User, names the gateway that a received request was
	// proved to come from.
	Peer string
	// Source is the sender of a received request: its contact and its flow.
	Source Target
	// To is the To header's identity. To send, it defaults to the target's URI.
	To settings.ID
	// PlainFrom makes a request for a plain phone: from that identity, and with
	// none of MCPTT's headers.
	PlainFrom settings.ID
	// Resource is the user part of the Request-URI: the service, a session
	// identity, or a group. To send, it replaces the user part of the target.
	Resource string
	// Focus is sent as the user part of a Contact with isfocus.
	Focus string
	// FromFocus says that a received Contact had isfocus.
	FromFocus bool
	// FeatureTags says that a received request had both MCPTT feature tags in
	// Accept-Contact. They are always sent.
	FeatureTags bool
	// Reliable says that a received INVITE supports 100rel.
	Reliable bool

	Priority   settings.ResourcePriority
	AnswerMode body.AnswerMode
	// Forced is Priv-Answer-Mode: Auto (RFC 5373).
	Forced  bool
	Event   Event
	Expires Expiry
	// IfMatch is the entity tag that a PUBLISH refreshes.
	IfMatch string

	// Bindings are a REGISTER's contacts; AllBindings is "Contact: *". A client
	// sends one binding with only Instance and Expires set.
	Bindings    []Binding
	AllBindings bool
	// Series is a REGISTER's Call-ID, which a client keeps until it has lost what
	// the server told it. To send, any change of value makes a new Call-ID.
	Series string

	Referral *Referral
}

// Referral is what a REFER asks for, in either the draft's form or the
// published one.
type Referral struct {
	// Session is the pre-established session: the one that Target-Dialog names,
	// or the one that the REFER came in. It is nil if there is no such dialog.
	Session Session
	// To is the group to call or, with Leave, the identity of the call to leave.
	To    settings.ID
	Leave bool
	// Content, FeatureTags and Priority are those of the INVITE that is asked for.
	Content
	FeatureTags bool
	Priority    settings.ResourcePriority
}

// Response is a response, received or to be sent. Zero values are absent.
type Response struct {
	Status Status
	Content
	Warnings []Warning

	// Focus is the user part of a Contact with isfocus.
	Focus string
	// Refreshes makes a server the refresher of a session whose caller names none.
	Refreshes bool
	// Unconfirmed is P-Answer-State: Unconfirmed (RFC 4964).
	Unconfirmed bool
	Priority    settings.ResourcePriority
	RetryAfter  time.Duration
	Expires     Expiry
	MinExpires  time.Duration
	EntityTag   string
	Bindings    []Binding
	// Refused hands over a group's members in a 403 (RFC 5318).
	Refused *RefusedList
}

// RefusedList is a group and its members.
type RefusedList struct {
	Group   settings.ID
	Members []settings.ID
}

// Congested is the refusal of a gateway that has no room for a request now.
func Congested(gateway *settings.Gateway) Response {
	return Response{Status: ServerError, RetryAfter: gateway.Limits.RetryAfter}
}

// Refusal returns a response with no body.
func Refusal(status Status, warnings ...Warning) Response {
	return Response{Status: status, Warnings: warnings}
}
