// Package saved is the format of what a gateway and its cab keep across a
// restart. Every release reads what every earlier one wrote: add fields, and
// never change the meaning of one without a new Version and a migration.
package saved

import (
	"net/netip"
	"time"

	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// Version is the version of both documents.
const Version = 1

// Gateway is the server's state.
type Gateway struct {
	Devices []Device `json:"devices,omitempty"`
	Groups  []Group  `json:"groups,omitempty"`
	// Aliases gives the holder of each functional alias that is in use.
	Aliases map[settings.ID]settings.ID `json:"aliases,omitempty"`
	// LeasedAliases lists those of them whose holders are beyond a peer.
	LeasedAliases []settings.ID `json:"leased_aliases,omitempty"`
	AliasClaims   []AliasClaim  `json:"alias_claims,omitempty"`
}

// AliasClaim is a peer's functional alias that a user of ours holds.
type AliasClaim struct {
	Alias settings.ID `json:"alias"`
	User  settings.ID `json:"user"`
	Peer  string      `json:"peer"`
}

// Device is a registration.
type Device struct {
	User     settings.ID `json:"user"`
	Contact  string      `json:"contact"`
	Instance string      `json:"instance,omitempty"`
	ClientID string      `json:"client_id,omitempty"`

	Transport settings.Transport `json:"transport"`
	Local     netip.AddrPort     `json:"local"`
	Remote    netip.AddrPort     `json:"remote"`
	BehindNAT bool               `json:"behind_nat,omitempty"`
	ViaProxy  bool               `json:"via_proxy,omitempty"`
	Route     []string           `json:"route,omitempty"`

	// LifetimeSeconds is what was granted. It starts again at a restart, so
	// that a refresh need not be written.
	LifetimeSeconds int64         `json:"lifetime_seconds"`
	ManualAnswer    bool          `json:"manual_answer,omitempty"`
	WantsLinkState  bool          `json:"wants_link_state,omitempty"`
	Affiliated      []settings.ID `json:"affiliated,omitempty"`
}

// Group is a group's emergency and alerts.
type Group struct {
	ID          settings.ID   `json:"id"`
	EmergencyBy []settings.ID `json:"emergency_by,omitempty"`
	Alerts      []Alert       `json:"alerts,omitempty"`
	// Incidents names them for linked gateways, and Ended names those that are over.
	Incidents []Incident `json:"incidents,omitempty"`
	Ended     []string   `json:"ended,omitempty"`
	// Merges lists the constituents of a group that a merge has made.
	Merges []settings.ID `json:"merges,omitempty"`
}

// IncidentKind says what was raised.
type IncidentKind string

// The kinds of incident.
const (
	EmergencyIncident IncidentKind = "emergency"
	PerilIncident     IncidentKind = "peril"
	AlertIncident     IncidentKind = "alert"
)

// Incident is one raising of an emergency, peril or alert.
type Incident struct {
	ID   string       `json:"id"`
	Kind IncidentKind `json:"kind"`
	User settings.ID  `json:"user"`
	// SharedWith is the temporary group above that last had it too.
	SharedWith settings.ID `json:"shared_with,omitempty"`
}

// Alert is an alert that has not been cancelled.
type Alert struct {
	User         settings.ID `json:"user"`
	Organization string      `json:"organization,omitempty"`
	AgeSeconds   int64       `json:"age_seconds,omitempty"`
	Position     *Position   `json:"position,omitempty"`
}

// Cab is a client's state.
type Cab struct {
	Emergency *Emergency `json:"emergency,omitempty"`
	CallBacks []CallBack `json:"call_backs,omitempty"`
	// HoldsAlias has the client ask its server which.
	HoldsAlias       bool              `json:"holds_alias,omitempty"`
	PrivateEmergency *PrivateEmergency `json:"private_emergency,omitempty"`
}

// PrivateEmergency is an emergency private call that the crew has raised.
type PrivateEmergency struct {
	User    settings.ID   `json:"user"`
	To      []settings.ID `json:"to"`
	ToAlias bool          `json:"to_alias,omitempty"`
}

// CallBack is a request to be called back that is still pending.
type CallBack struct {
	From    settings.ID `json:"from"`
	Urgency string      `json:"urgency"`
	Time    string      `json:"time,omitempty"`
}

// Emergency is the client's own emergency.
type Emergency struct {
	User  settings.ID `json:"user"`
	Group settings.ID `json:"group"`
	// Call and Alert say which of the two still stand, or are still to be made.
	Call  bool `json:"call,omitempty"`
	Alert bool `json:"alert,omitempty"`
	// Cancelling says that the crew has cancelled, and the server has yet to agree.
	Cancelling bool        `json:"cancelling,omitempty"`
	ReceivedBy settings.ID `json:"received_by,omitempty"`
	Position   *Position   `json:"position,omitempty"`
}

// Position is a fix, with its age when it was saved.
type Position struct {
	Latitude   float64 `json:"latitude"`
	Longitude  float64 `json:"longitude"`
	AgeSeconds int64   `json:"age_seconds"`
}

// PositionOf returns nil for a location that is nil or unknown.
func PositionOf(location *body.Location) *Position { return (*Position)(location.Position()) }

// Location returns the position, older by downtime. It is nil for nil.
func (p *Position) Location(downtime time.Duration) *body.Location {
	if p == nil {
		return nil
	}
	return &body.Location{Known: true, Latitude: p.Latitude, Longitude: p.Longitude, Age: time.Duration(p.AgeSeconds)*time.Second + downtime}
}
