package settings

import "time"

// ResourcePriority is a value of the Resource-Priority header (RFC 8101) in
// lower case, such as mcpttp.15.
type ResourcePriority string

// Emergency sets up emergencies, in the server and in the cab.
type Emergency struct {
	// TimeLimit is how long a group stays in emergency (TNG2).
	TimeLimit time.Duration
	// The Resource-Priority of each kind of call.
	Priority, PerilPriority, NormalPriority ResourcePriority

	// Hold is how long the emergency button is held to raise one.
	Hold time.Duration
	// CancelHold is how long the cancel button is held.
	CancelHold time.Duration
	// OpenMicrophone is how long the cab talks with no PTT after raising one.
	OpenMicrophone time.Duration
	// Silent raises an emergency with no tone, lamp or sound.
	Silent bool
}

// DefaultEmergency returns the defaults.
func DefaultEmergency() Emergency {
	return Emergency{
		TimeLimit: 10 * time.Minute,
		Priority:  "mcpttp.15", PerilPriority: "mcpttp.10", NormalPriority: "mcpttp.4",
		Hold: time.Second, CancelHold: 3 * time.Second, OpenMicrophone: 10 * time.Second,
	}
}
