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
	Faults    []Fault  `json:"faults"`
	Counters  Counters `json:"counters"`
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
	// RaisedBy lists who raised the emergency or the peril.
	RaisedBy []settings.ID `json:"raised_by,omitempty"`
	Alerts   []Alert       `json:"alerts,omitempty"`
	Call     *Call         `json:"call,omitempty"`
}

// Alert is an emergency alert that has not been cancelled.
type Alert struct {
	User     settings.ID `json:"user"`
	Position *Position   `json:"position,omitempty"`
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
