package signal

import (
	"slices"
	"strconv"
)

// Warning is an MCPTT warning (TS 24.379 4.4). Compare codes, because peers
// vary the words.
type Warning struct {
	Code uint16
	Text string
}

// The warnings that edged sends. 129 to 132 are the drafts' alone.
var (
	TooManyAffiliations      = Warning{102, "too many simultaneous affiliations"}
	TooManyCalls             = Warning{103, "maximum simultaneous MCPTT group calls reached"}
	FocusNotAssigned         = Warning{104, "isfocus not assigned"}
	NoBroadcastSubscription  = Warning{105, "subscription not allowed in a broadcast group call"}
	MayNotJoinChat           = Warning{106, "user not authorised to join chat group"}
	MayNotCallPrearranged    = Warning{109, "user not authorised to make prearranged group calls"}
	Declined                 = Warning{110, "user declined the call invitation"}
	ProceededWithoutRequired = Warning{111, "group call proceeded without all required group members"}
	AbandonedWithoutRequired = Warning{112, "group call abandoned due to required group members not part of the group session"}
	NoSuchGroup              = Warning{113, "group document does not exist"}
	GroupDisabled            = Warning{115, "group is disabled"}
	NotAMember               = Warning{116, "user is not part of the MCPTT group"}
	GroupIsPrearranged       = Warning{117, "the group identity indicated in the request is a prearranged group"}
	GroupIsChat              = Warning{118, "the group identity indicated in the request is a chat group"}
	MayNotInitiate           = Warning{119, "user is not authorised to initiate the group call"}
	NotAffiliated            = Warning{120, "user is not affiliated to this group"}
	MayNotJoin               = Warning{121, "user is not authorised to join the group call"}
	TooManyParticipants      = Warning{122, "too many participants"}
	SessionExists            = Warning{123, "MCPTT session already exists"}
	FocusAssigned            = Warning{128, "isfocus already assigned"}
	AlertOnly                = Warning{129, "group not authorised for emergency group call, authorised for emergency alert"}
	NoEmergencyNoAlert       = Warning{130, "group not authorised for emergency group call, not authorised for emergency alert"}
	NoEmergency              = Warning{131, "group not authorised for emergency group call"}
	EmergencyWithoutAlert    = Warning{132, "emergency group call authorised, emergency alert not authorised"}
	NoSuchCall               = Warning{137, "the indicated group call does not exist"}
	NoConferenceEvents       = Warning{138, "subscription of conference events not allowed"}
	Undecryptable            = Warning{140, "unable to decrypt XML content"}
	UnknownUser              = Warning{141, "user unknown to the participating function"}
	NoController             = Warning{142, "unable to determine the controlling function"}
	MayCallTemporary         = Warning{147, "user is authorized to initiate a temporary group call"}
	Regrouped                = Warning{148, "group is regrouped"}
	InfoPending              = Warning{149, "SIP INFO request pending"}
	InvalidCombination       = Warning{150, "invalid combinations of data received in MIME body"}
	TooFewAffiliated         = Warning{162, "group call abandoned due to required group members not affiliated"}
	ConstituentInEmergency   = Warning{166, "constituent group is in an emergency call state"}
)

// The warnings of private calls and the other services.
var (
	MayNotCallPrivately    = Warning{107, "user not authorised to make private calls"}
	TooManyPrivateCalls    = Warning{124, "maximum number of private calls reached"}
	MayNotAskAutomatic     = Warning{125, "user not authorised to make private call with automatic commencement"}
	MayNotAskManual        = Warning{126, "user not authorised to make private call with manual commencement"}
	MayNotBeCalled         = Warning{127, "user not authorised to be called in private call"}
	MayNotForceAnswer      = Warning{143, "not authorised to force auto answer"}
	MayNotCallThatUser     = Warning{144, "user not authorised to call this particular user"}
	NoCalledParty          = Warning{145, "unable to determine called party"}
	MayNotAskCallBack      = Warning{151, "user not authorised to make a private call call-back request"}
	MayNotCancelCallBack   = Warning{152, "user not authorised to make a private call call-back cancel request"}
	MayCallNone            = Warning{153, "user not authorised to call any of the users requested in the first-to-answer call"}
	MayNotListen           = Warning{154, "user not authorised to make ambient listening call"}
	MayNotSelectGroup      = Warning{155, "user not authorised to change user's selected group"}
	MayNotCallSeveral      = Warning{156, "user not authorised to originate a first-to-answer call"}
	MayNotStartGroupCall   = Warning{157, "user not authorised to request a remotely initiated group call"}
	MayNotStartPrivateCall = Warning{158, "user not authorised to request a remotely initiated private call"}
	MayNotBeCalledByThat   = Warning{159, "user not authorised to be called by this originating user"}
	MayNotHoldAlias        = Warning{201, "user not authorized to change the functional alias status"}
)

// NotAllowed is warning 100, which gives its reason in free text.
func NotAllowed(reason string) Warning {
	return Warning{100, "function not allowed due to " + reason}
}

func (w Warning) String() string { return strconv.Itoa(int(w.Code)) + " " + w.Text }

// Warns reports whether the response carries w's code.
func (r *Response) Warns(w Warning) bool {
	return slices.ContainsFunc(r.Warnings, func(got Warning) bool { return got.Code == w.Code })
}

// Reason is the status and the first warning, for people.
func (r *Response) Reason() string {
	reason := strconv.Itoa(int(r.Status))
	if len(r.Warnings) > 0 {
		return reason + " (" + r.Warnings[0].String() + ")"
	}
	if meaning := meanings[r.Status]; meaning != "" {
		return reason + " (" + meaning + ")"
	}
	return reason
}

var meanings = map[Status]string{
	Forbidden:              "forbidden",
	RequestTimeout:         "no response",
	TemporarilyUnavailable: "nobody is available",
	BusyHere:               "busy",
	NotAcceptableHere:      "no usable media",
	ServerError:            "congested",
	ServiceUnavailable:     "unreachable",
	Decline:                "declined",
}
