package report

import (
	"edged/engine/settings"
	"edged/hal"
)

// Cab is a client at one instant.
type Cab struct {
	User settings.ID `json:"user"`
	// Ready says that a press would reach the selected group's server.
	Ready bool `json:"ready"`
	// Group is selected. TalkGroup is where a press goes, which an emergency
	// on another group overrides.
	Group     settings.ID   `json:"group"`
	TalkGroup settings.ID   `json:"talk_group"`
	Scan      []settings.ID `json:"scan"`
	Volume    int           `json:"volume"`
	Talk      TalkState     `json:"talk"`
	// QueuePosition counts from 1 while Talk is Queued.
	QueuePosition int `json:"queue_position,omitempty"`
	// HearingGroup has the speaker, and Hearing lists its talkers.
	HearingGroup   settings.ID              `json:"hearing_group,omitempty"`
	Hearing        []settings.ID            `json:"hearing"`
	PreEstablished bool                     `json:"pre_established"`
	Lamps          map[hal.LampName]Pattern `json:"lamps"`
	Position       *Position                `json:"position,omitempty"`
	Emergency      CabEmergency             `json:"emergency"`
	Services       CabServices              `json:"services"`
	// Groups has the selector's positions in order, then any others.
	Groups []CabGroup `json:"groups"`
}

// TalkState says what has become of a press.
type TalkState string

// The states of a press.
const (
	NotTalking TalkState = "idle"
	Requesting TalkState = "requesting"
	Queued     TalkState = "queued"
	Talking    TalkState = "talking"
)

// Pattern is how a lamp is lit.
type Pattern string

// The patterns.
const (
	Off       Pattern = "off"
	On        Pattern = "on"
	SlowFlash Pattern = "slow-flash"
	FastFlash Pattern = "fast-flash"
)

// CabEmergency is the client's own emergency.
type CabEmergency struct {
	// Set is the MCPTT emergency state.
	Set   bool        `json:"set"`
	Group settings.ID `json:"group,omitempty"`
	MEA   AlertState  `json:"mea"`
	// ReceivedBy is somebody else who is known to have it.
	ReceivedBy settings.ID `json:"received_by,omitempty"`
}

// CabGroup is the client's view of a group.
type CabGroup struct {
	ID         settings.ID `json:"id"`
	Affiliated bool        `json:"affiliated"`
	InCall     bool        `json:"in_call"`
	// LocalOnly says that the group does not reach the end of its standing link.
	LocalOnly bool `json:"local_only"`
	// Missing lists who had not answered when the client's call went ahead.
	Missing []settings.ID `json:"missing,omitempty"`
	// Alerts lists the other users whose alerts are outstanding.
	Alerts []settings.ID  `json:"alerts,omitempty"`
	MEG    GroupState     `json:"meg"`
	MEGC   GroupCallState `json:"megc"`
	MIG    GroupState     `json:"mig"`
	MIGC   GroupCallState `json:"migc"`
}

// GroupState is a value of MEG or MIG (TS 24.379 annex G). The drafts number
// them otherwise than the published standard, so only the names are shown.
type GroupState string

// The values of MEG and MIG.
const (
	NoEmergency    GroupState = "no-emergency"
	NoPeril        GroupState = "no-imminent-peril"
	InProgress     GroupState = "in-progress"
	CancelPending  GroupState = "cancel-pending"
	ConfirmPending GroupState = "confirm-pending"
)

// GroupCallState is a value of MEGC or MIGC.
type GroupCallState string

// The values of MEGC and MIGC.
const (
	EmergencyCapable   GroupCallState = "emergency-gc-capable"
	EmergencyRequested GroupCallState = "emergency-call-requested"
	EmergencyGranted   GroupCallState = "emergency-call-granted"
	PerilCapable       GroupCallState = "imminent-peril-gc-capable"
	PerilRequested     GroupCallState = "imminent-peril-call-requested"
	PerilGranted       GroupCallState = "imminent-peril-call-granted"
)

// AlertState is a value of MEA.
type AlertState string

// The values of MEA.
const (
	NoAlert             AlertState = "no-alert"
	AlertConfirmPending AlertState = "emergency-alert-confirm-pending"
	AlertInitiated      AlertState = "emergency-alert-initiated"
	AlertCancelPending  AlertState = "emergency-alert-cancel-pending"
)
