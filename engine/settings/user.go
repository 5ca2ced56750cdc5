package settings

import "slices"

// Permission is something that a user may be allowed to do.
type Permission string

// What every user may do unless it is denied.
const (
	GroupCall      Permission = "group-call"
	PrivateCall    Permission = "private-call"
	EmergencyCall  Permission = "emergency-call"
	EmergencyAlert Permission = "emergency-alert"
	ImminentPeril  Permission = "imminent-peril"
	FirstToAnswer  Permission = "first-to-answer"
	CallBack       Permission = "call-back"
)

// What a user may do only when it is listed. Anyone may cancel what they
// raised themselves.
const (
	CancelGroupEmergency Permission = "cancel-group-emergency"
	CancelAlert          Permission = "cancel-alert"
	CancelImminentPeril  Permission = "cancel-imminent-peril"
	PreEmpt              Permission = "pre-empt"
	ForceAnswer          Permission = "force-answer"
	AmbientListening     Permission = "ambient-listening"
	RemoteCall           Permission = "remote-call"
	SelectGroup          Permission = "select-group"
	Locate               Permission = "locate"
)

// Track is for a peer alone: it is sent our users' positions, and its areas apply to them.
const Track Permission = "track"

// User is a user profile (TS 24.484).
type User struct {
	ID   ID
	Name string
	// Organization is named in the user's alerts (mc-org).
	Organization string
	// Password is empty for a user who cannot register from the network.
	Password string
	// Digests may stand in for Password.
	Digests Digests
	// Priority is the highest floor priority, and the rank in a full call.
	Priority uint8
	// Affiliate lists the groups that a device joins as soon as it registers.
	Affiliate   []ID
	Permissions []Permission
	// EmergencyGroups and PerilGroups list where the user may start such a
	// call. Empty means whichever group is selected.
	EmergencyGroups, PerilGroups []ID
	// PrivateCallsTo and PrivateCallsFrom list whom the user may call privately, and
	// be called by. Empty means anybody.
	PrivateCallsTo, PrivateCallsFrom []ID
	// AnswerModes lists which of automatic and manual answer the user may ask of
	// whom it calls. Empty means both.
	AnswerModes []AnswerMode
	// MaxCalls (N6) and MaxAffiliations (N2) are unlimited at 0.
	MaxCalls, MaxAffiliations int
}

// DefaultUser returns a user with the default permissions.
func DefaultUser(id ID) User {
	return User{ID: id, Permissions: []Permission{GroupCall, PrivateCall, EmergencyCall, EmergencyAlert, ImminentPeril, FirstToAnswer, CallBack}}
}

// May reports whether the user has a permission.
func (u *User) May(p Permission) bool { return slices.Contains(u.Permissions, p) }

// MayCallEmergency reports whether the profile allows an emergency call on group.
func (u *User) MayCallEmergency(group ID) bool {
	return u.May(EmergencyCall) && (len(u.EmergencyGroups) == 0 || slices.Contains(u.EmergencyGroups, group))
}

// MayCallPeril reports whether the profile allows an imminent-peril call on group.
func (u *User) MayCallPeril(group ID) bool {
	return u.May(ImminentPeril) && (len(u.PerilGroups) == 0 || slices.Contains(u.PerilGroups, group))
}
