// Package report is what an engine tells of itself: events as they happen, and
// snapshots of the present. The JSON names are part of the console's API.
package report

import (
	"time"

	"edged/engine/settings"
)

// Kind says what happened.
type Kind string

// What a gateway reports.
const (
	Registered   Kind = "registered"
	Unregistered Kind = "unregistered"
	Affiliated   Kind = "affiliated"
	Deaffiliated Kind = "deaffiliated"

	CallStarted Kind = "call-started"
	CallRefused Kind = "call-refused"
	Joined      Kind = "joined"
	Left        Kind = "left"
	CallEnded   Kind = "call-ended"

	FloorGranted  Kind = "floor-granted"
	FloorReleased Kind = "floor-released"

	EmergencyRaised Kind = "emergency-raised"
	EmergencyEnded  Kind = "emergency-ended"
	PerilRaised     Kind = "peril-raised"
	PerilEnded      Kind = "peril-ended"
	AlertRaised     Kind = "alert-raised"
	AlertDelivered  Kind = "alert-delivered"
	AlertCancelled  Kind = "alert-cancelled"

	// LinkUp and LinkDown have the peer, and the reason, in Detail.
	LinkUp   Kind = "link-up"
	LinkDown Kind = "link-down"
	// Merged and Split have the other group in Detail.
	Merged Kind = "merged"
	Split  Kind = "split"

	FaultRaised  Kind = "fault"
	FaultCleared Kind = "fault-cleared"
)

// What a cab or another client reports. User is the client's own.
const (
	Ready    Kind = "ready"
	NotReady Kind = "not-ready"
	// Pressed and Released have the button's name in Detail.
	Pressed  Kind = "pressed"
	Released Kind = "released"
	Selected Kind = "selected"

	TalkGranted  Kind = "talk-granted"
	TalkQueued   Kind = "talk-queued"
	TalkDenied   Kind = "talk-denied"
	TalkRevoked  Kind = "talk-revoked"
	TalkFinished Kind = "talk-finished"
	// Hearing has the talkers in Detail; Quiet follows it.
	Hearing Kind = "hearing"
	Quiet   Kind = "quiet"
	// LocalOnly and Linked come with their tones.
	LocalOnly Kind = "local-only"
	Linked    Kind = "linked"
	// CallIncomplete says that the client's call went ahead without somebody.
	CallIncomplete Kind = "call-incomplete"

	// OwnEmergencyRaised comes with the tone, once the emergency is stored.
	OwnEmergencyRaised Kind = "own-emergency-raised"
	// OwnEmergencyReceived names in Detail somebody else who has it.
	OwnEmergencyReceived  Kind = "own-emergency-received"
	OwnEmergencyRefused   Kind = "own-emergency-refused"
	OwnEmergencyCancelled Kind = "own-emergency-cancelled"
	// Alarm announces the emergency, alert or peril of whoever Detail names.
	Alarm Kind = "alarm"
)

// Event is one thing that happened.
type Event struct {
	Time   time.Time   `json:"time"`
	Kind   Kind        `json:"kind"`
	User   settings.ID `json:"user,omitempty"`
	Group  settings.ID `json:"group,omitempty"`
	Detail string      `json:"detail,omitempty"`
}
