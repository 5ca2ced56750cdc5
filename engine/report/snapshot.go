package report

import (
	"fmt"

	"edged/engine/settings"
)

// Snapshot is a gateway at one instant.
type Snapshot struct {
	Gateway string `json:"gateway"`
	Domain  string `json:"domain"`
	// Healthy says that the gateway, its cab included, can carry a call.
	Healthy bool `json:"healthy"`
	// Listening holds the SIP endpoints, as bound.
	Listening []string `json:"listening"`
	Users     []User   `json:"users"`
	Groups    []Group  `json:"groups"`
	Cab       *Cab     `json:"cab,omitempty"`
	Radios    []Radio  `json:"radios,omitempty"`
	Faults    []Fault  `json:"faults"`
	Counters  Counters `json:"counters"`

	PrivateCalls []PrivateCall `json:"private_calls,omitempty"`
	Aliases      []Alias       `json:"aliases,omitempty"`
	Whereabouts  []Whereabouts `json:"whereabouts,omitempty"`

	// Config is filled in by the program around the engine.
	Config *Configuration `json:"config,omitempty"`
	// Warnings, which it fills in too, are risks that stop nothing.
	Warnings []Fault `json:"warnings,omitempty"`
}

// User is a user and the devices on which it is registered.
type User struct {
	ID      settings.ID `json:"id"`
	Name    string      `json:"name,omitempty"`
	Devices []Device    `json:"devices"`
}

// Device is one registration.
type Device struct {
	Contact        string        `json:"contact"`
	Affiliated     []settings.ID `json:"affiliated"`
	PreEstablished bool          `json:"pre_established"`
}

// Urgency is the state of a group or the kind of a call.
type Urgency string

// The urgencies.
const (
	Routine       Urgency = "routine"
	ImminentPeril Urgency = "imminent-peril"
	Emergency     Urgency = "emergency"
)

// Group is a group and its call.
type Group struct {
	ID      settings.ID        `json:"id"`
	Type    settings.GroupType `json:"type"`
	Urgency Urgency            `json:"urgency"`
	// Name and Members are as configured.
	Name    string        `json:"name,omitempty"`
	Members []settings.ID `json:"members,omitempty"`
	// RaisedBy lists who raised the emergency or the peril.
	RaisedBy []settings.ID `json:"raised_by,omitempty"`
	Alerts   []Alert       `json:"alerts,omitempty"`
	Call     *Call         `json:"call,omitempty"`
	// Link is the group's own standing link, if it has any in its settings.
	Link *Link `json:"link,omitempty"`
	// Linked lists the peers whose standing links come to this group.
	Linked []string `json:"linked,omitempty"`
	// MergedInto is the temporary group that controls the call.
	MergedInto settings.ID `json:"merged_into,omitempty"`
	// Constituents is set for a temporary group.
	Constituents []Constituent `json:"constituents,omitempty"`
}

// Link is a standing link.
type Link struct {
	Up bool `json:"up"`
	// Peer and Group are its far end while it is up.
	Peer  string      `json:"peer,omitempty"`
	Group settings.ID `json:"group,omitempty"`
	// LocalOnly says that it is down, or leads to a gateway whose own link is.
	LocalOnly bool `json:"local_only"`
	// Trouble says why it is down.
	Trouble string `json:"trouble,omitempty"`
	// RoundTripMillis and LossPercent are running means over its keep-alives.
	RoundTripMillis float64 `json:"round_trip_ms"`
	LossPercent     float64 `json:"loss_percent"`
}

// Constituent is one of the groups of a temporary group.
type Constituent struct {
	Group  settings.ID `json:"group"`
	Joined bool        `json:"joined"`
	// Trouble says why it last failed to join.
	Trouble string `json:"trouble,omitempty"`
}

// Alert is an emergency alert that has not been cancelled.
type Alert struct {
	User settings.ID `json:"user"`
	// AgeSeconds is how long ago it was raised, wherever that was.
	AgeSeconds int64     `json:"age_seconds"`
	Position   *Position `json:"position,omitempty"`
	// ReceivedBy lists the other users whose devices have acknowledged it.
	ReceivedBy []settings.ID `json:"received_by,omitempty"`
}

// Position is a fix, in degrees north and east.
type Position struct {
	Latitude   float64 `json:"latitude"`
	Longitude  float64 `json:"longitude"`
	AgeSeconds int64   `json:"age_seconds"`
}

func (p *Position) String() string {
	if p == nil {
		return "position unknown"
	}
	return fmt.Sprintf("at %.5f, %.5f, %d s ago", p.Latitude, p.Longitude, p.AgeSeconds)
}

// Call is a live call.
type Call struct {
	Initiator settings.ID `json:"initiator"`
	// SettingUp says that the initiator has not been answered yet.
	SettingUp    bool          `json:"setting_up"`
	Broadcast    bool          `json:"broadcast"`
	Participants []settings.ID `json:"participants"`
	Invited      []settings.ID `json:"invited,omitempty"`
	// Missing lists the required members that the call went ahead without.
	Missing []settings.ID `json:"missing,omitempty"`
	Talkers []settings.ID `json:"talkers"`
	Queue   []settings.ID `json:"queue"`
}

// Counters count since the start, apart from the Open ones.
type Counters struct {
	VoiceRelayed   uint64 `json:"voice_relayed"`
	VoiceDelivered uint64 `json:"voice_delivered"`

	DroppedSIP            uint64 `json:"dropped_sip"`
	DroppedFloor          uint64 `json:"dropped_floor"`
	DroppedVoiceMalformed uint64 `json:"dropped_voice_malformed"`
	DroppedVoiceStranger  uint64 `json:"dropped_voice_unknown_source"`
	DroppedVoiceNoFloor   uint64 `json:"dropped_voice_no_floor"`

	OpenPorts   int `json:"open_ports"`
	OpenDialogs int `json:"open_dialogs"`
}

// FaultCode names a fault for good. A code for one device ends in its name, as
// in button-stuck:ptt.
type FaultCode string

// Fault is something wrong that a person can put right.
type Fault struct {
	Code    FaultCode `json:"code"`
	Message string    `json:"message"`
	Remedy  string    `json:"remedy"`
}
