package report

import "edged/engine/settings"

// Phone is a user whose devices are plain SIP phones.
type Phone struct {
	User     settings.ID `json:"user"`
	Contacts []string    `json:"contacts"`
	Calls    []PhoneCall `json:"calls"`
}

// PhoneCall is a phone's connection to a group.
type PhoneCall struct {
	Group   settings.ID `json:"group"`
	Ringing bool        `json:"ringing"`
	Codec   string      `json:"codec,omitempty"`
}
