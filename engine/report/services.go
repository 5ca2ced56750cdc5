package report

import "edged/engine/settings"

// What a gateway reports of private calls and the other services. User is who
// asked, and Detail says what and of whom.
const (
	PrivateStarted   Kind = "private-started"
	PrivateRefused   Kind = "private-refused"
	PrivateEnded     Kind = "private-ended"
	PrivateEmergency Kind = "private-emergency"
	AmbientStarted   Kind = "ambient-started"
	AmbientEnded     Kind = "ambient-ended"
	RequestPassed    Kind = "request-passed"
	RequestRefused   Kind = "request-refused"
	AliasActivated   Kind = "alias-activated"
	AliasReleased    Kind = "alias-released"
	AreaEntered      Kind = "area-entered"
	AreaLeft         Kind = "area-left"
)

// What a client reports of them. Detail names the other user.
const (
	Ringing   Kind = "ringing"
	Connected Kind = "connected"
	HungUp    Kind = "hung-up"
	// ListenedTo and Listening begin the two ends of ambient listening.
	ListenedTo Kind = "listened-to"
	Listening  Kind = "listening"
	// Asked is another user's request, and Answered the outcome of our own.
	Asked    Kind = "asked"
	Answered Kind = "answered"
)

// CallType is the kind of a call between two users.
type CallType string

// The types.
const (
	Private       CallType = "private"
	FirstToAnswer CallType = "first-to-answer"
	// Listen opens the called user's microphone, and BeHeard the caller's.
	Listen  CallType = "listen"
	BeHeard CallType = "be-heard"
)

// Ambient reports whether the call is ambient listening.
func (t CallType) Ambient() bool { return t == Listen || t == BeHeard }

// PrivateCall is a call between two users, as a gateway sees it.
type PrivateCall struct {
	ID     string      `json:"id"`
	Type   CallType    `json:"type"`
	Caller settings.ID `json:"caller"`
	// Called lists who is being called, and then who answered.
	Called     []settings.ID `json:"called"`
	Answered   bool          `json:"answered"`
	FullDuplex bool          `json:"full_duplex"`
	Emergency  bool          `json:"emergency"`
}

// Alias is a functional alias.
type Alias struct {
	ID     settings.ID `json:"id"`
	Holder settings.ID `json:"holder,omitempty"`
}

// Whereabouts is a user's last reported position.
type Whereabouts struct {
	User     settings.ID `json:"user"`
	Position Position    `json:"position"`
	Areas    []string    `json:"areas,omitempty"`
}

// CallState is how far a client's private call has got.
type CallState string

// The states.
const (
	Calling     CallState = "calling"
	CallRinging CallState = "ringing"
	InCall      CallState = "connected"
)

// CabCall is a client's private call.
type CabCall struct {
	Type  CallType      `json:"type"`
	State CallState     `json:"state"`
	With  []settings.ID `json:"with"`
	// Alias is the functional alias that the other user calls under.
	Alias      settings.ID `json:"alias,omitempty"`
	Incoming   bool        `json:"incoming"`
	FullDuplex bool        `json:"full_duplex"`
	// MicrophoneOpen says that the cab is being heard now.
	MicrophoneOpen bool           `json:"microphone_open"`
	MEPP           GroupState     `json:"mepp"`
	MEPC           GroupCallState `json:"mepc"`
	MPEA           AlertState     `json:"mpea"`
}

// PrivateCapable is the value of MEPC at rest. Its others are MEGC's.
const PrivateCapable GroupCallState = "emergency-pc-capable"

// CallBack is somebody's request to be called back.
type CallBack struct {
	From    settings.ID `json:"from"`
	Urgency string      `json:"urgency"`
	// Time is as the asker's clock had it.
	Time string `json:"time,omitempty"`
}

// Service is something that one user asks of another's client.
type Service string

// The services.
const (
	CallBackService       Service = "call-back"
	CancelCallBackService Service = "cancel-call-back"
	SelectGroupService    Service = "select-group"
	GroupCallService      Service = "group-call"
	PrivateCallService    Service = "private-call"
)

// The two requests that go to the server itself. To is then the alias.
const (
	ActivateAlias Service = "activate-alias"
	ReleaseAlias  Service = "release-alias"
)

// Services lists those that go to another client.
func Services() []Service {
	return []Service{CallBackService, CancelCallBackService, SelectGroupService, GroupCallService, PrivateCallService}
}

// Outcome is what became of a request.
type Outcome string

// The outcomes.
const (
	Pending   Outcome = "pending"
	Succeeded Outcome = "success"
	Failed    Outcome = "fail"
)

// Request is one of a client's latest requests.
type Request struct {
	Service Service     `json:"service"`
	To      settings.ID `json:"to"`
	Outcome Outcome     `json:"outcome"`
	Reason  string      `json:"reason,omitempty"`
}

// CabServices is a client's part in the services beyond group calls.
type CabServices struct {
	Call *CabCall `json:"call,omitempty"`
	// Redialling lists whom an emergency private call has yet to reach, after a failure.
	Redialling []settings.ID `json:"redialling,omitempty"`
	// LastCall says how the latest private call ended.
	LastCall  string        `json:"last_call,omitempty"`
	CallBacks []CallBack    `json:"call_backs,omitempty"`
	Requests  []Request     `json:"requests,omitempty"`
	Aliases   []settings.ID `json:"aliases,omitempty"`
	// HearingAlias is the functional alias of the talker who has the speaker.
	HearingAlias settings.ID `json:"hearing_alias,omitempty"`
	// AreaGroups lists the groups that are heard because the cab is in their areas.
	AreaGroups []settings.ID `json:"area_groups,omitempty"`
}
