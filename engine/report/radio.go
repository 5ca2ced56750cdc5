package report

import "edged/engine/settings"

// Radio is a donor radio at one instant.
type Radio struct {
	User  settings.ID `json:"user"`
	Group settings.ID `json:"group"`
	// InService says that its card and its key line work, and that it reaches its group.
	InService bool      `json:"in_service"`
	Keyed     bool      `json:"keyed"`
	Receiving bool      `json:"receiving"`
	Talk      TalkState `json:"talk"`
	// Peak is the highest level of the latest reception, after the receive gain.
	Peak      int          `json:"peak_dbfs"`
	Emergency CabEmergency `json:"emergency"`
	Groups    []CabGroup   `json:"groups"`
}
